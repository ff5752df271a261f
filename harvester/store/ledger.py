"""One account's record of what is stored, empty and failed. The tables are in ledger.sql."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from harvester.failures import STOPS_SERVICE, Cause, Failure
from harvester.periods import ALWAYS, Span, subtract, union
from harvester.store.checksums import Checksum
from harvester.store.freshness import Fetch, last_settled_day
from harvester.store.layout import ShardId
from harvester.store.model import FailedFetch, History

SETTLE_DAYS = "settle_days"  # the state that tells readers which data is provisional

_BUSY_SECONDS = 120
_SHARD = "folder = ? AND key = ? AND month = ?"
_FETCHES = "SELECT first_day, last_day, fetched_at, profiles, has_rows FROM fetches"
_OVERLAPS = "folder = ? AND key = ? AND last_day >= ? AND first_day <= ?"
# Hops from key to key along the index. DISTINCT would read every month of each.
_KEYS = """
    WITH RECURSIVE hop(key) AS (
        SELECT min(key) FROM {0} WHERE folder = ?1 UNION ALL
        SELECT (SELECT min(key) FROM {0} WHERE folder = ?1 AND key > hop.key)
        FROM hop WHERE key NOTNULL
    ) SELECT key FROM hop WHERE key NOTNULL"""


class Move(NamedTuple):
    shard: ShardId
    staged: str | None


class FolderTotals(NamedTuple):
    """One folder's totals. A shard is one key's month, or one key of a registry."""

    keys: int
    shards: int
    rows: int
    bytes: int
    empty: int
    provisional: int
    first_day: int
    last_day: int
    last_fetched_at: float


class Ledger:
    def __init__(self, path: Path | str, *, create: bool = False) -> None:
        """Raises sqlite3.DatabaseError if the file is not a sound ledger."""
        # Readers open it for writing too, so that SQLite can undo a killed writer's half commit.
        target = path if isinstance(path, str) else path.absolute().as_uri()
        self._db = sqlite3.connect(
            f"{target}?mode={'rwc' if create else 'rw'}",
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

    def history(self, folder: str, key: str, months: Span = ALWAYS) -> History:
        fetches = self.fetches(folder, key, months)
        return History(fetches, self.failures(folder, key), self.wanted(folder, key))

    def wanted(self, folder: str, key: str) -> list[Span]:
        rows = self._db.execute(
            "SELECT first_day, last_day FROM wants WHERE folder = ? AND key = ?", (folder, key)
        )
        return union(_span(*row) for row in rows)

    def record_wants(self, folder: str, wants: Iterable[tuple[str, Span]]) -> None:
        rows = ((folder, key, *_ordinals(span)) for key, span in wants)
        longest = "ON CONFLICT DO UPDATE SET last_day = max(last_day, excluded.last_day)"
        self._db.executemany(f"INSERT INTO wants VALUES (?, ?, ?, ?) {longest}", rows)

    def forget_wants(self, folder: str) -> None:
        self._db.execute("DELETE FROM wants WHERE folder = ?", (folder,))

    def forget_unwanted_failures(self, folder: str) -> None:
        """A mistyped code, once corrected, must not stay a failure for ever."""
        self._db.execute(
            """
            DELETE FROM failures WHERE folder = ? AND NOT EXISTS (
                SELECT 1 FROM wants WHERE wants.folder = failures.folder
                AND wants.key = failures.key
                AND wants.first_day <= failures.last_day AND wants.last_day >= failures.first_day
            )
            """,
            (folder,),
        )

    def fetches(self, folder: str, key: str, months: Span = ALWAYS) -> list[Fetch]:
        """Those that start in the months that `months` touches, oldest day first."""
        rows = self._db.execute(
            f"{_FETCHES} WHERE folder = ? AND key = ? AND first_day BETWEEN ? AND ? "
            "ORDER BY first_day",
            (folder, key, *_ordinals(months.whole_months())),
        )
        return list(map(Fetch._make, rows))

    def record_fetch(self, shard: ShardId, fetch: Fetch, transaction_id: str | None) -> None:
        self._clear("fetches", shard.folder, shard.key, fetch.span)
        self._clear("failures", shard.folder, shard.key, fetch.span)
        first, last, fetched_at, *answer = fetch
        row = (*shard[:2], first, last, shard.month, fetched_at, transaction_id, *answer)
        self._db.execute("INSERT INTO fetches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)

    def join_settled(self, shard: ShardId, span: Span, settle_days: int) -> None:
        """Joins a month's neighbouring settled fetches, or daily refreshes would leave one each."""
        earlier = None
        for fetch in self.fetches(shard.folder, shard.key, span):
            if fetch.last > last_settled_day(fetch.fetched_at, settle_days):
                earlier = None
            elif earlier is None or not earlier.is_continued_by(fetch):
                earlier = fetch
            else:
                fetched_at = max(earlier.fetched_at, fetch.fetched_at)
                earlier = earlier._replace(last=fetch.last, fetched_at=fetched_at)
                where = "WHERE folder = ? AND key = ? AND first_day = ?"
                self._db.execute(f"DELETE FROM fetches {where}", (*shard[:2], fetch.first))
                self._db.execute(
                    f"UPDATE fetches SET last_day = ?, fetched_at = ? {where}",
                    (earlier.last, earlier.fetched_at, *shard[:2], earlier.first),
                )

    def failures(self, folder: str, key: str | None = None) -> list[FailedFetch]:
        where, values = ("", [folder]) if key is None else (" AND key = ?", [folder, key])
        rows = self._db.execute(f"SELECT * FROM failures WHERE folder = ?{where}", values)
        return [
            FailedFetch(
                folder, key, _span(first, last), who, Failure(Cause(why), text, code, tx), at, n
            )
            for _, key, first, last, who, why, code, text, tx, at, n in rows
        ]

    def record_failure(self, failed: FailedFetch) -> None:
        folder, key, span, profile, failure, failed_at, _ = failed
        before = self._clear("failures", folder, key, span)
        streak = max((row[-1] for row in before), default=0) + 1
        detail = (failure.cause.value, failure.code, failure.message, failure.transaction_id)
        when = (failed_at, 0 if failure.cause in STOPS_SERVICE else streak)
        self._db.execute(
            "INSERT INTO failures VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (folder, key, *_ordinals(span), profile, *detail, *when),
        )

    def _clear(self, table: str, folder: str, key: str, span: Span) -> list[Any]:
        """Cuts `span` out of a key's rows, and returns the rows that it touched."""
        values = (folder, key, *_ordinals(span))
        touched = self._db.execute(f"SELECT * FROM {table} WHERE {_OVERLAPS}", values).fetchall()
        if touched:
            self._db.execute(f"DELETE FROM {table} WHERE {_OVERLAPS}", values)
        for _, _, first, last, *rest in touched:
            for left in subtract(_span(first, last), [span]):
                row = (folder, key, *_ordinals(left), *rest)
                self._db.execute(f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", row)
        return touched

    def checksum(self, shard: ShardId) -> Checksum | None:
        row = self._db.execute(f"SELECT rows, bytes, sha256 FROM shards WHERE {_SHARD}", shard)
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
            self._db.execute(f"DELETE FROM shards WHERE {_SHARD}", shard)
        else:
            self._db.execute("REPLACE INTO shards VALUES (?, ?, ?, ?, ?, ?)", (*shard, *checksum))

    def forget(self, shard: ShardId) -> None:
        """As if the shard had never been fetched."""
        self.record_checksum(shard, None)
        self._db.execute(f"DELETE FROM fetches WHERE {_SHARD}", shard)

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

    def keys(self, folder: str) -> list[str]:
        """Every key that is wanted, or has been fetched, stored or tried."""
        tables = ("wants", "fetches", "shards", "failures")
        found = (self._db.execute(_KEYS.format(table), (folder,)) for table in tables)
        return sorted({key for rows in found for (key,) in rows})

    def totals(self, folder: str) -> FolderTotals:
        self._db.create_function("last_settled_day", 2, last_settled_day, deterministic=True)
        stored = self._db.execute(
            "SELECT count(*), total(rows), total(bytes) FROM shards WHERE folder = ?", (folder,)
        ).fetchone()
        keys, empty, provisional, first, last, fetched_at = self._db.execute(
            """
            WITH asked AS (
                SELECT key, month, min(first_day) AS first, max(last_day) AS last,
                       max(fetched_at) AS fetched_at,
                       max(month != '' AND last_day > last_settled_day(fetched_at, ?2)) AS young
                FROM fetches WHERE folder = ?1 GROUP BY key, month
            )
            SELECT count(DISTINCT asked.key), total(shards.key IS NULL), total(young),
                   min(first), max(last), max(fetched_at)
            FROM asked LEFT JOIN shards
                ON shards.folder = ?1 AND shards.key = asked.key AND shards.month = asked.month
            """,
            (folder, self.get_state(SETTLE_DAYS) or 0),
        ).fetchone()
        counts = map(int, (keys, *stored, empty, provisional, first or 0, last or 0))
        return FolderTotals._make((*counts, fetched_at or 0.0))


def _ordinals(span: Span) -> tuple[int, int]:
    return span.first.toordinal(), span.last.toordinal()


def _span(first: int, last: int) -> Span:
    return Span(date.fromordinal(first), date.fromordinal(last))
