"""One account's record of what is stored, empty and failed. The tables are in ledger.sql."""

from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from harvester.failures import STOPS_SERVICE, Cause, Failure
from harvester.periods import ALWAYS, Span, subtract, union
from harvester.store.freshness import CLOCK_SLACK_SECONDS, Fetch, Recheck, last_settled_day
from harvester.store.layout import ShardId
from harvester.store.manifest import OF_SHARD, Manifest
from harvester.store.model import FailedFetch, History, Terms

SETTLE_DAYS = "settle_days"  # the state that tells readers which data is provisional
JOB_FOLDERS = "job_folders"  # the names of those that the latest whole pass worked on
UNPLANNED = "unplanned."  # and a folder's name: the latest pass has not learnt all its keys
LEAVERS = "leavers."  # and a folder's name: keys that have left CCEE's lists
LAST_LOSS = "last_loss."  # and a folder's name: when files of it were last found lost

_FETCHES = "SELECT first_day, last_day, fetched_at, profiles, has_rows FROM fetches"
_OVERLAPS = "folder = ? AND key = ? AND last_day >= ? AND first_day <= ?"
# Hops from key to key along the index. DISTINCT would read every month of each.
_KEYS = """
    WITH RECURSIVE hop(key) AS (
        SELECT min(key) FROM {0} WHERE folder = ?1 UNION ALL
        SELECT (SELECT min(key) FROM {0} WHERE folder = ?1 AND key > hop.key)
        FROM hop WHERE key NOTNULL
    ) SELECT key FROM hop WHERE key NOTNULL"""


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


class Ledger(Manifest):
    """The manifest, and the days that are wanted, answered and failed."""

    def history(self, folder: str, key: str, months: Span = ALWAYS) -> History:
        fetches = self.fetches(folder, key, months)
        return History(fetches, self.failures(folder, key), self.wanted(folder, key))

    def wanted(self, folder: str, key: str) -> list[Span]:
        rows = self._db.execute(
            "SELECT first_day, last_day FROM wants WHERE folder = ? AND key = ?", (folder, key)
        )
        return union(_span(*row) for row in rows)

    def wanted_keys(self, folder: str) -> set[str]:
        return {key for (key,) in self._db.execute(_KEYS.format("wants"), (folder,))}

    def record_wants(self, folder: str, wants: Iterable[tuple[str, Span]]) -> None:
        rows = ((folder, key, *_ordinals(span)) for key, span in wants)
        longest = "ON CONFLICT DO UPDATE SET last_day = max(last_day, excluded.last_day)"
        self._db.executemany(f"INSERT INTO wants VALUES (?, ?, ?, ?) {longest}", rows)

    def replace_wants(self, folder: str, wants: Iterable[tuple[str, Span]]) -> None:
        self._db.execute("DELETE FROM wants WHERE folder = ?", (folder,))
        self.record_wants(folder, wants)
        # A mistyped code, once corrected, must not stay a failure for ever.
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

    def join_settled(self, shard: ShardId, span: Span, terms: Terms) -> None:
        """Joins a month's neighbouring settled fetches, or daily refreshes would leave one each."""
        earlier, due_at = None, partial(Recheck(terms.recheck_days).due_at, *shard[:2])
        for fetch in self.fetches(shard.folder, shard.key, span):
            if fetch.last > last_settled_day(fetch.fetched_at, terms.settle_days):
                earlier = None
            elif not (
                earlier and earlier.is_continued_by(fetch) and due_at(earlier) == due_at(fetch)
            ):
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

    def doubts(self, folder: str, key: str) -> dict[Span, float]:
        """Each with the time when it arose."""
        rows = self._db.execute("SELECT * FROM doubts WHERE folder = ? AND key = ?", (folder, key))
        return {_span(first, last): since for _, _, first, last, since in rows}

    def record_doubts(self, shard: ShardId, asked: Span, doubted: list[Span], now: float) -> None:
        """Those that were in doubt already keep their time."""
        folder, key = shard[:2]
        if not (earlier := self.doubts(folder, key)) and not doubted:
            return
        for span in subtract(asked, doubted):
            self._clear("doubts", folder, key, span)
        fresh = (new for span in doubted for new in subtract(span, earlier))
        rows = ((folder, key, *_ordinals(span), now) for span in fresh)
        self._db.executemany("INSERT INTO doubts VALUES (?, ?, ?, ?, ?)", rows)

    def distrust_future(self, now: float) -> None:
        """What a wrong clock dated ahead would otherwise hold again once its date came."""
        latest = now + CLOCK_SLACK_SECONDS
        self._db.execute("UPDATE fetches SET fetched_at = 0 WHERE fetched_at > ?", (latest,))
        self._db.execute("UPDATE doubts SET since = ? WHERE since > ?", (now, latest))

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

    def forget_fetches(self, shard: ShardId) -> None:
        """Makes the shard's days due again. Who to ask for them may be known from nothing else."""
        askers = f"SELECT folder, key, profiles FROM fetches WHERE {OF_SHARD} AND has_rows"
        self._db.execute(f"INSERT OR IGNORE INTO former_profiles {askers}", shard)
        self._db.execute(f"DELETE FROM fetches WHERE {OF_SHARD}", shard)

    def record_profiles(self, folder: str, holders: Iterable[tuple[str, str]]) -> None:
        rows = ((folder, key, profile) for key, profile in holders)
        self._db.executemany("INSERT OR IGNORE INTO former_profiles VALUES (?, ?, ?)", rows)

    def former_profiles(self, folder: str, key: str) -> list[str]:
        query = "SELECT profile FROM former_profiles WHERE folder = ? AND key = ?"
        return [profile for (profile,) in self._db.execute(query, (folder, key))]

    def first_answer(self, shard: ShardId) -> float | None:
        rows = self._db.execute(f"SELECT fetched_at FROM first_answers WHERE {OF_SHARD}", shard)
        return next((at for (at,) in rows.fetchall()), None)

    def record_first_answer(self, shard: ShardId, fetched_at: float) -> None:
        self._db.execute("REPLACE INTO first_answers VALUES (?, ?, ?, ?)", (*shard, fetched_at))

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
