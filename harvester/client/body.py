"""Streams a response's body into the decoder, unzipping it within bounds."""

import codecs
import re
import zlib
from collections.abc import AsyncIterator

import aiohttp

from harvester.datasets.model import Dataset
from harvester.failures import Cause, Failure
from harvester.limits import MAX_REPLY_BYTES
from harvester.soap.decoder import FEED_BYTES, Reply, ReplyDecoder

_NAMES_ITS_ENCODING = re.compile(rb"<\?xml[^>]*encoding")
# More than an XML declaration, and less than any SOAP envelope.
_OPENING_BYTES = 80


async def decode_body(response: aiohttp.ClientResponse, dataset: Dataset) -> Reply:
    decoder, opening = None, b""
    async for chunk in _unzipped(response):
        if decoder:
            decoder.feed(chunk)
        elif len(opening := opening + chunk) >= _OPENING_BYTES:
            decoder = ReplyDecoder(dataset, encoding=_encoding(response, opening))
            decoder.feed(opening)
    if decoder is None:
        raise Failure(Cause.GARBLED, "the reply is empty, or too short to be SOAP")
    return decoder.close()


def _encoding(response: aiohttp.ClientResponse, opening: bytes) -> str | None:
    """A document names its own encoding. One that does not is UTF-8, unless the header differs."""
    try:
        declared = codecs.lookup(response.charset or "utf-8").name
    except (LookupError, ValueError):
        return None
    is_latin = declared in ("iso8859-1", "cp1252") and not _NAMES_ITS_ENCODING.match(opening)
    return "ISO-8859-1" if is_latin else None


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
