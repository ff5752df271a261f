"""Keeps stored rows that an answer lacks, until a later run agrees that they are gone.

CCEE also says "no data" in passing, and to the wrong profile. Measurements stay even then: they
were once read. Sparse results, which are expected to empty, go at once.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

import orjson

from harvester.datasets.timing import MONTH, Series, parse_time
from harvester.periods import Span, union
from harvester.records import INTERVAL_START, PROFILE, Record
from harvester.store.layout import ShardId
from harvester.store.ledger import Ledger
from harvester.store.merge import Merged
from harvester.store.model import Fetched
from harvester.store.rows import START_IN_LINE, in_order, line_of, locate
from harvester.wording import some_of

_HOURS_TO_AGREE = 12


class Doubts:
    """Judges each shard's withdrawals as it is staged."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._kept = defaultdict[str, Counter[str]](Counter)  # rows, by folder and key
        self._withdrawn = defaultdict[str, Counter[str]](Counter)

    def spare(self, fetched: Fetched, shard: ShardId, span: Span, merged: Merged) -> list[Span]:
        """Puts back into `merged` the rows that may not go yet. Returns the days in doubt."""
        if not (lacking := _lacking(fetched, span, merged)):
            return []
        series = fetched.folder.dataset.series
        doubts = self._ledger.doubts(shard.folder, shard.key).items()
        agreed = [
            days for days, since in doubts if fetched.fetched_at - since >= _HOURS_TO_AGREE * 3600
        ]
        spared, doubted = [], set[Span]()
        for record in lacking:
            days = _days_of(record, series, span)
            if record.get(PROFILE) not in fetched.profiles:
                spared.append(record)
            elif not any(map(days.overlap, agreed)):
                spared.append(record)
                doubted.add(days)
                self._kept[shard.folder][shard.key] += 1
            elif not (series and series.measured):
                self._withdrawn[shard.folder][shard.key] += 1
        if not (series and series.measured):
            stay = set(map(id, spared))
            merged.changes = [change for change in merged.changes if id(change.old) not in stay]
            merged.lines = in_order(fetched.folder, [*merged.lines, *map(line_of, spared)])
        return union(doubted)

    def take_notes(self) -> Iterator[str]:
        while self._kept:
            folder, rows = self._kept.popitem()
            yield (
                f"{folder}: CCEE answered with no data for {rows.total():,} stored rows of "
                f"{some_of(rows)}. They were kept, and the next run asks again."
            )
        while self._withdrawn:
            folder, rows = self._withdrawn.popitem()
            yield (
                f"{folder}: {rows.total():,} rows of {some_of(rows)} were withdrawn, as two runs "
                f"{_HOURS_TO_AGREE} hours or more apart found no data. They are under _revisions."
            )


def _lacking(fetched: Fetched, span: Span, merged: Merged) -> list[Record]:
    """The stored rows of intervals, or of a registry, for which the answer has none at all."""
    series = fetched.folder.dataset.series
    gone = [change.old for change in merged.changes if change.new is None]
    if series is None:
        return [] if fetched.blocks else gone
    if fetched.folder.sparse:
        return []
    if series.measured:
        blank = span.clip(fetched.blank)
        return [orjson.loads(n) for days in blank for n in merged.lines[locate(merged.lines, days)]]
    if not gone:
        return []
    starts = {
        parse_time(n[START_IN_LINE].decode()) for n in merged.lines[locate(merged.lines, span)]
    }
    return [
        record
        for record in gone
        if parse_time(start := record[INTERVAL_START]) not in starts
        and start.startswith(span.month)
    ]


def _days_of(record: Record, series: Series | None, asked: Span) -> Span:
    if series is None or series.step == MONTH:
        return asked
    day = date.fromisoformat(record[INTERVAL_START][:10])
    return Span(day, day)
