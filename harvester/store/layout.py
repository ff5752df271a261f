"""Where everything is in a store, and how a shard's lines become its bytes."""

import gzip
import re
import time
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harvester.periods import ALWAYS, Span, parse_month
from harvester.store import disk
from harvester.store.names import name_for_account, name_for_key, text_of

STATE = "_state"
REVISIONS = "_revisions"
ARRIVALS = "_arrivals"
MONTH_PREFIX = "mes="
SUFFIXES = {"none": ".ndjson", "gzip": ".ndjson.gz"}

_GZIP_LEVEL = 3  # nearly all of level 6's gain on these lines, in half the time
# No time and no operating system, so that the bytes depend only on the data.
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_SHARD_PATH = re.compile(
    rf"(?P<folder>({REVISIONS}/|{ARRIVALS}/)?[^/]+)/({MONTH_PREFIX}(?P<month>\d{{4}}-\d\d)/)?"
    r"(?P<name>[^/.]+)(?P<end>.*)"
)


class ShardId(NamedTuple):
    """Names a shard, or one of the files that keep its changes."""

    folder: str
    key: str
    month: str  # empty for data that has one shard per key

    @property
    def span(self) -> Span:
        return parse_month(self.month) if self.month else ALWAYS

    @property
    def revisions(self) -> "ShardId":
        """The file that keeps this shard's replaced records."""
        return self._replace(folder=f"{REVISIONS}/{self.folder}")

    @property
    def arrivals(self) -> "ShardId":
        """The file that says which hours joined this shard after its first answer."""
        return self._replace(folder=f"{ARRIVALS}/{self.folder}")

    @property
    def data(self) -> "ShardId":
        """The shard that this file is, or whose changes it keeps."""
        return self._replace(folder=self.folder.rpartition("/")[2])


def trees_of(folder: str) -> tuple[str, ...]:
    """Where a folder's files are: its shards, then their changes."""
    return folder, f"{REVISIONS}/{folder}", f"{ARRIVALS}/{folder}"


@dataclass(frozen=True)
class Layout:
    """A store's paths, and the packing of its files."""

    root: Path
    compression: str = "none"

    @property
    def state(self) -> Path:
        return self.root / STATE

    @property
    def damaged(self) -> Path:
        return self.state / "damaged"

    @property
    def suffix(self) -> str:
        return SUFFIXES[self.compression]

    def account(self, name: str) -> "AccountLayout":
        return AccountLayout(self.state / "accounts" / name_for_account(name))

    def accounts(self) -> list[str]:
        """A desktop or a file server may leave its own files and folders among theirs."""
        names = {path.name for path in (self.state / "accounts").glob("*") if path.is_dir()}
        return sorted(text_of(name) for name in names if name_for_account(text_of(name)) == name)

    def relative(self, shard: ShardId) -> str:
        month = f"{MONTH_PREFIX}{shard.month}/" if shard.month else ""
        return f"{shard.folder}/{month}{name_for_key(shard.key)}{self.suffix}"

    def path(self, shard: ShardId) -> Path:
        return self.root / self.relative(shard)

    def shard_at(self, relative: str) -> ShardId | None:
        """The shard that belongs at a path, if any does."""
        if (found := _SHARD_PATH.fullmatch(relative)) is None:
            return None
        shard = ShardId(found["folder"], text_of(found["name"]), found["month"] or "")
        return shard if self.relative(shard) == relative else None

    def files(self, folder: str) -> Iterator[str]:
        """The relative path of every file below a folder, in order."""
        for entry in sorted((self.root / folder).glob("*")):
            relative = f"{folder}/{entry.name}"
            if entry.is_dir() and not entry.is_symlink():
                yield from self.files(relative)
            else:
                yield relative

    def pack(self, lines: bytes) -> bytes:
        if self.compression == "none":
            return lines
        return _GZIP_HEADER + zlib.compress(lines, _GZIP_LEVEL, wbits=31)[len(_GZIP_HEADER) :]

    def unpack(self, data: bytes) -> list[bytes]:
        """A file's lines. Raises ValueError if it is not whole."""
        try:
            lines = data if self.compression == "none" else gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError("not a whole gzip file") from error
        if not lines.endswith(b"\n"):
            raise ValueError("the last line is cut")
        return lines.splitlines(keepends=True)

    def salvage(self, data: bytes) -> list[bytes]:
        """The lines that can still be read out of a damaged file. Some may be garbled."""
        if self.compression == "gzip":
            inflater, parts = zlib.decompressobj(wbits=31), []
            with suppress(zlib.error):
                for start in range(len(data)):  # a step that fails gives none of its output
                    parts.append(inflater.decompress(data[start : start + 1]))
            data = b"".join(parts)
        return [line + b"\n" for line in data.removeprefix(BOM_UTF8).splitlines()]

    def place_aside(self, path: Path) -> Path:
        """A place out of readers' way, under a name that no `*.ndjson` pattern matches."""
        place = self.damaged / path.relative_to(self.root)
        disk.make_directory(place.parent)
        return place.with_name(f"{place.name[:220]}.{time.time_ns()}")

    def set_aside(self, path: Path) -> Path:
        disk.rename(path, target := self.place_aside(path))
        return target


@dataclass(frozen=True)
class AccountLayout:
    """One account's own files under `_state`."""

    folder: Path

    @property
    def ledger(self) -> Path:
        return self.folder / "ledger.sqlite"

    @property
    def digests(self) -> Path:
        return self.folder / "digests.sqlite"

    @property
    def lock(self) -> Path:
        return self.folder / "lock"

    @property
    def staging(self) -> Path:
        return self.folder / "staging"

    @property
    def unreadable(self) -> Path:
        return self.folder / "unreadable"
