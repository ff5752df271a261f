"""Writes exchanges down, one to a file, in a form that can be sent to whoever must look at them."""

import asyncio
import re
import secrets
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import aiohttp

from harvester.client.replies.excerpt import Excerpt
from harvester.client.replies.redaction import MASK, Redactor
from harvester.errors import ConfigError
from harvester.limits import MAX_TRACE_BYTES, MAX_TRACE_FILES, MAX_UNREADABLE_FILES
from harvester.log import log

_OUR_FILE = re.compile(r"\d{8}T\d{6}\.\d{3}Z-\w+-[0-9a-f]{6}\.txt")
_SECRET_HEADER = re.compile("authorization|cookie", re.IGNORECASE)


@dataclass
class Exchange:
    """One request, and as much of its reply as came."""

    began_at: float
    operation: str
    url: str
    headers: dict[str, str]
    envelope: bytes
    body: Excerpt
    response: aiohttp.ClientResponse | None = None

    def transcript(self, outcome: str, redactor: Redactor) -> bytes:
        time = datetime.fromtimestamp(self.began_at, UTC).isoformat(timespec="milliseconds")
        heading = f"Time: {time}\nOutcome: {outcome}\n\n--- Request ---\n"
        request = _head(f"POST {self.url}", self.headers.items())
        parts = [heading.encode(), request.encode(), redactor.data(self.envelope)]
        if response := self.response:
            reply = _head(f"HTTP {response.status} {response.reason}", response.headers.items())
            parts.append(redactor.text(f"\n\n--- Reply, unzipped ---\n{reply}").encode())
            parts.append(self.body.shown(redactor))
        return b"".join(parts) + b"\n"


def _head(first_line: str, headers: Iterable[tuple[str, str]]) -> str:
    lines = (f"{name}: {MASK if _SECRET_HEADER.search(name) else value}" for name, value in headers)
    return "\n".join([first_line, *lines, "", ""])


class Transcripts:
    """A folder that keeps the latest exchanges. Trouble with it never stops a harvest."""

    def __init__(self, folder: Path, max_files: int, max_bytes: int = MAX_TRACE_BYTES) -> None:
        self.folder = folder
        self._max_files = max_files
        self._max_bytes = max_bytes
        self._files: deque[tuple[Path, int]] | None = None  # with their sizes, oldest first
        self._bytes = 0
        self._turn = asyncio.Lock()
        self._has_warned = False

    async def add(self, exchange: Exchange, outcome: str, redactor: Redactor) -> Path | None:
        time = f"{datetime.fromtimestamp(exchange.began_at, UTC):%Y%m%dT%H%M%S.%f}"[:-3]
        path = self.folder / f"{time}Z-{exchange.operation}-{secrets.token_hex(3)}.txt"
        try:
            async with self._turn:
                await asyncio.to_thread(self._write, path, exchange.transcript(outcome, redactor))
        except OSError as error:
            if not self._has_warned:
                log.warning("exchange_not_kept", folder=str(self.folder), reason=error.strerror)
            self._has_warned = True
            return None
        return path

    def _write(self, path: Path, content: bytes) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if self._files is None:
            ours = sorted(each for each in self.folder.iterdir() if _OUR_FILE.fullmatch(each.name))
            self._files = deque((each, each.stat().st_size) for each in ours)
            self._bytes = sum(size for _, size in self._files)
        self._files.append((path, len(content)))
        self._bytes += len(content)
        while len(self._files) > self._max_files or self._bytes > self._max_bytes:
            oldest, size = self._files.popleft()
            self._bytes -= size
            oldest.unlink(missing_ok=True)
        path.write_bytes(content)


def open_trace(folder: Path) -> Transcripts:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (probe := folder / f".{secrets.token_hex(3)}").touch()
        probe.unlink()
    except OSError as error:
        message = f"--trace {folder}: cannot write there ({error.strerror}). Name another folder."
        raise ConfigError(message) from None
    return Transcripts(folder, MAX_TRACE_FILES)


class Unreadable:
    """Keeps a pass's first reply of each kind, so that no file that a failure names is removed."""

    def __init__(self, folder: Path) -> None:
        self._transcripts = Transcripts(folder, MAX_UNREADABLE_FILES)
        self._examples: dict[tuple[str, str], Path | None] = {}
        self._turn = asyncio.Lock()

    def begin_pass(self) -> None:
        self._examples.clear()

    async def example(self, exchange: Exchange, outcome: str, redactor: Redactor) -> Path | None:
        kind = (exchange.operation, outcome)
        async with self._turn:
            if kind not in self._examples and len(self._examples) < MAX_UNREADABLE_FILES:
                self._examples[kind] = await self._transcripts.add(exchange, outcome, redactor)
        return self._examples.get(kind)
