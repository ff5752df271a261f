"""Where an account keeps its digests: an SQLite file beside its ledger.

It is a file apart so that it can be lost. It is never flushed to disk, each row carries its own
check, and any trouble with it only means that there is no digest.
"""

import os
import sqlite3
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from harvester.store.disk import sqlite_uri
from harvester.store.layout import ShardId

_BUSY_SECONDS = 5
_CREATE = """
    PRAGMA journal_mode = TRUNCATE;
    PRAGMA synchronous = OFF;
    PRAGMA secure_delete = ON;  -- a forgotten client's figures go with its files
    PRAGMA cache_size = 64;
    CREATE TABLE IF NOT EXISTS digests (
        folder TEXT NOT NULL,
        key TEXT NOT NULL,
        month TEXT NOT NULL,
        sha256 BLOB NOT NULL,
        stamp INTEGER NOT NULL,
        digest BLOB NOT NULL,
        crc INTEGER NOT NULL,  -- of `digest`, starting from its edition
        PRIMARY KEY (folder, key, month)
    );
"""


def stamp_of(status: os.stat_result) -> int:
    """Changes whenever a file is touched, even by a program that puts its old date back."""
    return status.st_mtime_ns ^ (status.st_ctime_ns << 1)


class Entry(NamedTuple):
    """A digest, and the file that it was made from."""

    sha256: bytes
    stamp: int
    digest: bytes
    crc: int

    @classmethod
    def of(cls, sha256: bytes, stamp: int, digest: bytes, edition: int) -> "Entry":
        return cls(sha256, stamp, digest, zlib.crc32(digest, edition))


class DigestFile:
    """Opened when first needed. No method raises for the file's sake."""

    def __init__(self, path: Path, *, writable: bool = False) -> None:
        self._path = path
        self._writable = writable
        self._db: sqlite3.Connection | None = None

    def entries(self, shard: ShardId, last_month: str, edition: int) -> dict[str, Entry]:
        """The whole ones of a key, by month, from this shard's to `last_month`."""
        try:
            rows = self._connection().execute(
                "SELECT month, sha256, stamp, digest, crc FROM digests "
                "WHERE folder = ? AND key = ? AND month BETWEEN ? AND ?",
                (*shard, last_month),
            )
            return {
                month: Entry(sha256, stamp, digest, crc)
                for month, sha256, stamp, digest, crc in rows.fetchall()
                if zlib.crc32(digest, edition) == crc
            }
        except (sqlite3.Error, TypeError) as error:
            self._give_up(error)
            return {}

    def update(self, entries: Iterable[tuple[ShardId, Entry | None]]) -> str | None:
        """None removes a shard's entry. Returns the reason if nothing was saved."""
        try:
            with self._connection() as db:
                for shard, entry in entries:
                    if entry:
                        db.execute("REPLACE INTO digests VALUES (?,?,?,?,?,?,?)", (*shard, *entry))
                    else:
                        db.execute("DELETE FROM digests WHERE (folder,key,month) = (?,?,?)", shard)
        except sqlite3.Error as error:
            self._give_up(error)
            return f"{self._path}: {error}"
        return None

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None

    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            target = sqlite_uri(self._path, "rwc" if self._writable else "rw")
            self._db = sqlite3.connect(
                target, timeout=_BUSY_SECONDS, uri=True, check_same_thread=False
            )
            if self._writable:
                self._db.executescript(_CREATE)
        return self._db

    def _give_up(self, error: Exception) -> None:
        """A writer starts a damaged file afresh. An OperationalError is only a lock or the disk."""
        self.close()
        if self._writable and not isinstance(error, sqlite3.OperationalError):
            for path in self._path.parent.glob(f"{self._path.name}*"):
                with suppress(OSError):
                    path.unlink()
