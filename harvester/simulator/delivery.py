"""Putting a reply on the wire, intact or damaged."""

import asyncio
import socket
import struct
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from random import Random

from aiohttp import web

from harvester.simulator.faults import CUT_KINDS
from harvester.simulator.reply import ServedReply
from harvester.simulator.settings import Settings

_DRIPS = 20
_GZIP_FORMAT = 16 + zlib.MAX_WBITS
_MTOM_TYPE = 'multipart/related; type="application/xop+xml"; boundary=parte'
_MTOM_HEAD = b'--parte\r\nContent-Type: application/xop+xml; type="text/xml"\r\n\r\n'
_MTOM_TAIL = b"\r\n--parte--\r\n"
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Courier:
    """Sends replies, each as its outcome says."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._random = Random(settings.seed)
        self._turn = asyncio.Lock()

    async def deliver(
        self, http: web.BaseRequest, reply: ServedReply, outcome: str, headers: dict[str, str]
    ) -> web.StreamResponse:
        if outcome == "stall":
            await asyncio.sleep(self._settings.stall_seconds)
            return hang_up(http)
        if outcome == "reset":
            return _reset(http)

        chunks: Iterable[bytes] = self._encoded(reply)
        if outcome in CUT_KINDS:
            chunks = [self._cut(b"".join(chunks), reply, at_row=outcome.endswith("at-row"))]
        content_type = reply.content_type
        if outcome == "mtom":
            content_type, chunks = _MTOM_TYPE, [_MTOM_HEAD, *chunks, _MTOM_TAIL]
        if outcome == "gzip-members":
            headers = {**headers, "Content-Encoding": "gzip"}
            chunks = (zlib.compress(chunk, 1, _GZIP_FORMAT) for chunk in chunks)
        elif self._settings.gzip and "gzip" in http.headers.get("Accept-Encoding", ""):
            headers = {**headers, "Content-Encoding": "gzip"}
            chunks = _compressed(chunks)
        pause_seconds = 0.0
        if outcome == "drip":
            chunks = _drips(b"".join(chunks))
            pause_seconds = self._settings.stall_seconds / _DRIPS

        headers = {**headers, "Content-Type": content_type}
        response = web.StreamResponse(status=reply.status, headers=headers)
        with suppress(ConnectionError):  # clients time out and get killed
            await response.prepare(http)
            for chunk in chunks:
                await response.write(chunk)
                await self._give_way(pause_seconds)
        if outcome.startswith("abort"):
            hang_up(http)
        return response

    async def _give_way(self, seconds: float) -> None:
        """Let one reply advance per pass of the loop, so that arrivals are stamped on time."""
        if seconds:
            await asyncio.sleep(seconds)
        async with self._turn:
            await asyncio.sleep(0)

    def _encoded(self, reply: ServedReply) -> Iterator[bytes]:
        encoding = self._settings.encoding
        is_xml = reply.content_type == "text/xml"
        lead = f'<?xml version="1.0" encoding="{encoding.upper()}"?>' if is_xml else ""
        if preamble := self._settings.preamble:
            yield preamble.encode(encoding)
        if reply.escapes_accents and encoding == "utf-8":
            encoding = "ascii"
        for part in filter(None, reply.parts()):
            for name, stray in self._settings.stray_text.items():
                part = part.replace(f":{name}>", f":{name}>{stray}", 1)
            yield (lead + part).encode(encoding, "xmlcharrefreplace")
            lead = ""

    def _cut(self, body: bytes, reply: ServedReply, *, at_row: bool) -> bytes:
        if not reply.row_end:
            return body[: len(body) // 2]
        marker = reply.row_end.encode()
        somewhere = self._random.randint(0, body.rindex(marker))
        closing_tag = body.index(marker, somewhere)
        if at_row:
            return body[: closing_tag + len(marker)]
        # One character short of the row's last value, which then reads as another value.
        last_value_end = body.rindex(b"</", 0, closing_tag)
        while body[last_value_end - 1 : last_value_end] == b">":
            last_value_end = body.rindex(b"</", 0, last_value_end)
        return body[: last_value_end - 1]


def hang_up(http: web.BaseRequest) -> web.StreamResponse:
    """Close the connection after what was written. The response returned is never sent."""
    if http.transport:
        http.transport.close()
    return web.Response()


def _reset(http: web.BaseRequest) -> web.StreamResponse:
    if http.transport:
        connection = http.transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        http.transport.abort()
    return web.Response()


def _compressed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(level=1, wbits=_GZIP_FORMAT)
    for chunk in chunks:
        yield compressor.compress(chunk) + compressor.flush(zlib.Z_SYNC_FLUSH)
    yield compressor.flush()


def _drips(body: bytes) -> list[bytes]:
    size = len(body) // _DRIPS + 1
    return [body[start : start + size] for start in range(0, len(body), size)]
