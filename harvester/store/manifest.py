"""The ledger's database, and its record of the files. The tables are in ledger.sql."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from harvester.store.checksums import Checksum
from harvester.store.disk import sqlite_uri
from harvester.store.layout import ShardId

OF_SHARD = "folder = ? AND key = ? AND month = ?"

_BUSY_SECONDS = 120
# A move stays, since it is what removes a forgotten file.
_TABLES_OF_KEYS = """
    SELECT tables.name FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns
    WHERE columns.name = 'key' AND tables.name != 'moves'"""


class Move(NamedTuple):
    """A staged file's way into its place. With no staged file, a removal."""

    shard: ShardId
    staged: str | None


class Stamp(NamedTuple):
    """A file that still has this size and time need not be read to be trusted."""

    size: int
    modified_ns: int | None


class Manifest:
    """What every file of an account must be, and which are still on their way."""

    def __init__(self, path: Path | str, *, create: bool = False) -> None:
        """Raises sqlite3.DatabaseError if the file is not a sound ledger."""
        # Readers open it for writing too, so that SQLite can undo a killed writer's half commit.
        self._db = sqlite3.connect(
            path if isinstance(path, str) else sqlite_uri(path, "rwc" if create else "rw"),
            uri=True,
            timeout=_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            if create:
                self._prepare()
            self.moves()
        except sqlite3.Error:
            self.close()
            raise

    def _prepare(self) -> None:
        # Never WAL: it needs shared memory, which network file systems cannot give.
        self._db.execute("PRAGMA journal_mode = TRUNCATE")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute("PRAGMA fullfsync = ON")  # for macOS
        self.check()
        tables = resources.files(__package__).joinpath("ledger.sql").read_text("utf-8")
        self._db.executescript(f"BEGIN; {tables} COMMIT;")

    def check(self) -> None:
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict)

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def checksum(self, shard: ShardId) -> Checksum | None:
        row = self._db.execute(f"SELECT rows, bytes, sha256 FROM shards WHERE {OF_SHARD}", shard)
        return next(map(Checksum._make, row.fetchall()), None)

    def checksums(self, folder: str) -> dict[ShardId, Checksum]:
        rows = self._db.execute("SELECT * FROM shards WHERE folder = ?", (folder,))
        return {ShardId._make(row[:3]): Checksum._make(row[3:]) for row in rows}

    def key_checksums(self, folder: str, key: str, first: str, last: str) -> dict[str, Checksum]:
        """One key's, from the month `first` to the month `last`."""
        rows = self._db.execute(
            "SELECT month, rows, bytes, sha256 FROM shards "
            "WHERE folder = ? AND key = ? AND month BETWEEN ? AND ?",
            (folder, key, first, last),
        )
        return {row[0]: Checksum._make(row[1:]) for row in rows}

    def record_checksum(self, shard: ShardId, checksum: Checksum | None) -> None:
        if checksum is None:
            self._db.execute(f"DELETE FROM shards WHERE {OF_SHARD}", shard)
            self._db.execute(f"DELETE FROM stamps WHERE {OF_SHARD}", shard)
        else:
            self._db.execute("REPLACE INTO shards VALUES (?, ?, ?, ?, ?, ?)", (*shard, *checksum))

    def months(self, folder: str) -> set[str]:
        rows = self._db.execute("SELECT DISTINCT month FROM shards WHERE folder = ?", (folder,))
        return {month for (month,) in rows}

    def stored_keys(self, folder: str, month: str) -> list[str]:
        query = "SELECT key FROM shards WHERE folder = ? AND month = ?"
        return [key for (key,) in self._db.execute(query, (folder, month))]

    def stamps(self, folder: str, month: str) -> dict[str, Stamp]:
        """One for each of a month's files, by key."""
        rows = self._db.execute(
            "SELECT key, bytes, modified_ns FROM shards LEFT JOIN stamps "
            "USING (folder, key, month) WHERE folder = ? AND month = ?",
            (folder, month),
        )
        return {key: Stamp(size, modified_ns) for key, size, modified_ns in rows}

    def modified_ns(self, shard: ShardId) -> int | None:
        rows = self._db.execute(f"SELECT modified_ns FROM stamps WHERE {OF_SHARD}", shard)
        return next((at for (at,) in rows.fetchall()), None)

    def record_stamp(self, shard: ShardId, modified_ns: int) -> None:
        self._db.execute("REPLACE INTO stamps VALUES (?, ?, ?, ?)", (*shard, modified_ns))

    def forget(self, folder: str, keys: Collection[str] | None) -> None:
        """Leaves no row about some keys, or about the whole folder."""
        of_keys = "" if keys is None else " AND key = ?"
        values = [(folder,)] if keys is None else [(folder, key) for key in keys]
        for (table,) in self._db.execute(_TABLES_OF_KEYS).fetchall():
            self._db.executemany(f"DELETE FROM {table} WHERE folder = ?{of_keys}", values)
        if keys is None:
            about = "substr(name, instr(name, '.') + 1)"  # as in `unplanned.medida_final`
            self._db.execute(f"DELETE FROM notes WHERE name LIKE '%.%' AND {about} = ?", (folder,))

    def moves(self) -> list[Move]:
        rows = self._db.execute("SELECT * FROM moves ORDER BY rowid")
        return [Move(ShardId._make(row[:3]), row[3]) for row in rows]

    def replace_moves(self, moves: Iterable[Move]) -> None:
        self._db.execute("DELETE FROM moves")
        rows = ((*move.shard, move.staged) for move in moves)
        self._db.executemany("INSERT INTO moves VALUES (?, ?, ?, ?)", rows)

    def get_state(self, name: str) -> Any:
        rows = self._db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchall()
        return orjson.loads(rows[0][0]) if rows else None

    def set_state(self, name: str, value: object) -> None:
        if self.get_state(name) != value:
            text = orjson.dumps(value).decode()
            self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, text))
