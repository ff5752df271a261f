"""Streams a response's body into the decoder, unzipping it within bounds."""

import codecs
import zlib
from collections.abc import AsyncIterator

import aiohttp

from harvester.datasets.model import Dataset
from harvester.failures import Cause, Failure
from harvester.limits import MAX_REPLY_BYTES
from harvester.log import log
from harvester.soap.decoder import FEED_BYTES, Reply, ReplyDecoder


async def decode_body(response: aiohttp.ClientResponse, dataset: Dataset) -> Reply:
    decoder = ReplyDecoder(dataset, encoding=_encoding(response))
    async for chunk in _unzipped(response):
        decoder.feed(chunk)
    reply = decoder.close()
    if reply.bad_characters:
        log.warning(
            "bad_characters_replaced",
            dataset=dataset.name,
            characters=reply.bad_characters,
            transaction_id=reply.transaction_id,
        )
    return reply


def _encoding(response: aiohttp.ClientResponse) -> str:
    """For a document that does not name its own: UTF-8, unless the header says Latin-1."""
    try:
        declared = codecs.lookup(response.charset or "utf-8").name
    except (LookupError, ValueError):
        return "utf-8"
    return declared if declared in ("iso8859-1", "cp1252") else "utf-8"


async def _unzipped(response: aiohttp.ClientResponse) -> AsyncIterator[bytes]:
    zipped = response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")
    inflater = zlib.decompressobj(wbits=31)
    received = 0
    async for chunk in response.content.iter_any():
        if not zipped:
            yield chunk
            continue
        received += len(chunk)
        if received > MAX_REPLY_BYTES or (inflater.eof and chunk):
            raise Failure(Cause.GARBLED, "the reply's gzip stream does not end where it should")
        try:
            # A piece at a time, so the decoder's limits stop a bomb before it fills the memory.
            while piece := inflater.decompress(chunk, FEED_BYTES):
                yield piece
                chunk = inflater.unconsumed_tail
        except zlib.error:
            raise Failure(Cause.GARBLED, "the reply's gzip stream is damaged") from None
    if zipped and not inflater.eof:
        raise Failure(Cause.GARBLED, "the reply's gzip stream is cut short")
