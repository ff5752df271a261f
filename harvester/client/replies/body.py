"""Streams a response's body into the decoder, unzipping it within bounds."""

import asyncio
import codecs
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import suppress

import aiohttp

from harvester.client.replies.excerpt import Excerpt
from harvester.datasets.model import Dataset
from harvester.failures import Cause, Failure
from harvester.limits import MAX_REPLY_BYTES
from harvester.log import log
from harvester.soap.decoder import FEED_BYTES, Reply, ReplyDecoder

_GZIP_MARK = b"\x1f\x8b"
_SECONDS_FOR_THE_REST = 1


async def decode_body(
    response: aiohttp.ClientResponse,
    dataset: Dataset,
    excerpt: Excerpt,
    take_memory: Callable[[int], Awaitable[None]],
) -> Reply:
    decoder = ReplyDecoder(dataset, encoding=_encoding(response))
    chunks = _unzipped(_chunks(response))
    try:
        async for chunk in chunks:
            excerpt.add(chunk)
            await take_memory(len(chunk))
            decoder.feed(chunk)
    except Failure:
        await _read_on(chunks, excerpt)
        raise
    reply = decoder.close()
    if reply.bad_characters:
        log.warning(
            "bad_characters_replaced",
            dataset=dataset.name,
            characters=reply.bad_characters,
            transaction_id=reply.transaction_id,
        )
    return reply


async def _read_on(chunks: AsyncIterator[bytes], excerpt: Excerpt) -> None:
    """The decoder gives up at the first wrong byte. Naming the reply takes more of it."""
    with suppress(Failure, TimeoutError):
        async with asyncio.timeout(_SECONDS_FOR_THE_REST):
            while excerpt.has_room and (chunk := await anext(chunks, None)):
                excerpt.add(chunk)


def _encoding(response: aiohttp.ClientResponse) -> str:
    """For a document that does not name its own: UTF-8, unless the header says Latin-1."""
    try:
        declared = codecs.lookup(response.charset or "utf-8").name
    except (LookupError, ValueError):
        return "utf-8"
    return declared if declared in ("iso8859-1", "cp1252") else "utf-8"


async def _chunks(response: aiohttp.ClientResponse) -> AsyncIterator[bytes]:
    try:
        async for chunk in response.content.iter_any():
            yield chunk
    except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError):
        raise Failure(Cause.GARBLED, "the connection broke in the middle of the reply") from None


async def _unzipped(chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """The bytes say whether they are gzip. A proxy may unzip them and leave the header, or not."""
    chunk = await anext(chunks, b"")
    if len(chunk) < len(_GZIP_MARK):
        chunk += await anext(chunks, b"")
    inflater = _Inflater() if chunk.startswith(_GZIP_MARK) else None
    while chunk:
        for piece in inflater.inflate(chunk) if inflater else [chunk]:
            yield piece
        chunk = await anext(chunks, b"")
    if inflater and not inflater.is_whole:
        raise Failure(Cause.GARBLED, "the reply's gzip stream is cut short")


class _Inflater:
    """Unzips a gzip stream, which may have several members."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(wbits=31)
        self._received = 0

    @property
    def is_whole(self) -> bool:
        return self._member.eof

    def inflate(self, data: bytes) -> Iterator[bytes]:
        """A piece at a time, so the decoder's limits stop a bomb before it fills the memory."""
        self._received += len(data)
        if self._received > MAX_REPLY_BYTES:
            raise Failure(Cause.GARBLED, "the reply's gzip stream does not end")
        while True:
            if self._member.eof:
                if not (data := data.lstrip(b"\0\r\n")):  # padding
                    return
                self._member = zlib.decompressobj(wbits=31)
            try:
                piece = self._member.decompress(data, FEED_BYTES)
            except zlib.error:
                raise Failure(Cause.GARBLED, "the reply's gzip stream is damaged") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            if piece:
                yield piece
            elif not data:
                return
