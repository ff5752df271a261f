"""What passes from a store to a target."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from harvester.analysis.sql.columns import Column
from harvester.errors import ConfigError

SHARD_ID = "shard_id"

Checksums = dict[str, dict[str, bytes]]  # each shard's SHA-256, by month and then by key


@dataclass(frozen=True)
class TargetTable:
    """A table of a database, or a sub-folder of Parquet files."""

    name: str
    holds: str  # what kind of rows, so that two kinds never share a name
    meaning: str
    columns: tuple[Column, ...]  # the declared ones; a batch may bring more
    key: tuple[str, ...] = ()
    index: tuple[str, ...] = ()  # how rows with no key are looked up
    is_monthly: bool = False


class ShardBatch(NamedTuple):
    """Whole shards of one month, with the checksums of the very bytes that `query` reads."""

    checksums: Mapping[str, bytes | None]  # by key. None: the shard is gone
    columns: tuple[Column, ...] = ()
    query: str | None = None  # gives the columns and SHARD_ID; valid until the next batch is read
    damage: Sequence[str] = ()  # what is wrong with the shards that were left out


@dataclass(frozen=True)
class Source:
    """The part of a table that comes from one folder of the store."""

    table: TargetTable
    folder: str
    checksums: Checksums
    read: Callable[[str, list[str]], Iterable[ShardBatch]]  # a month, and keys that it has


@dataclass(frozen=True)
class Claim:
    """A target's note that a table is the harvester's."""

    table_name: str
    environment: str
    holds: str
    loaded_at: datetime | None = None  # None while a load changes the table, or was cut short


class Target(Protocol):
    """A database or a Parquet folder."""

    def exists(self, table: str) -> bool: ...

    def claims(self) -> dict[str, Claim]:
        """By table. A claim lapses if someone has put a table of their own in its place."""

    def save(self, claim: Claim) -> None: ...

    def prepare(self, table: TargetTable) -> None:
        """Creates what a claimed table lacks."""

    def folders(self, table: str) -> set[str]:
        """The store's folders from which a claimed table holds rows."""

    def stale(self, source: Source) -> dict[str, list[str]]:
        """The keys to write or remove, by month."""

    def replace(self, source: Source, batches: Iterable[tuple[str, ShardBatch]]) -> int:
        """Takes the stale shards, month by month, and returns how many rows it wrote."""


def shard_id(folder: str, key: str, month: str) -> int:
    """The number that ties rows to their shard. Any load of any store computes the same one."""
    digest = hashlib.sha256(f"{folder}\0{key}\0{month}".encode()).digest()
    return int.from_bytes(digest[:8], signed=True)


def digest_of(checksums: Mapping[str, bytes]) -> bytes:
    """One checksum for many."""
    each = (key.encode() + checksums[key] for key in sorted(checksums))
    return hashlib.sha256(b"".join(each)).digest()


def not_ours(table: str) -> ConfigError:
    return ConfigError(
        f"The target already has a '{table}' that the harvester did not create, so nothing was "
        "loaded. Rename it, or load into another database, schema or folder."
    )
