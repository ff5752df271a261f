"""Merges an answer into its shards, and stages them with a record of what changed."""

from collections import defaultdict
from collections.abc import Iterator

import orjson

from harvester.datasets.timing import Series
from harvester.log import log
from harvester.periods import ALWAYS, DAY, Span, subtract, union
from harvester.records import INTERVAL_START
from harvester.store.changes import Earlier, arrival_lines, came_back, revision_lines
from harvester.store.layout import ShardId
from harvester.store.ledger import Ledger
from harvester.store.merge import merge
from harvester.store.model import Fetched, Saved
from harvester.store.rows import DAY_IN_LINE, Rows, identity, in_order, locate, ranges_into
from harvester.store.write.digester import Digester
from harvester.store.write.doubts import Doubts
from harvester.store.write.journal import Journal
from harvester.store.write.mend import Mender
from harvester.wording import some_of


class Stager:
    """Nothing that it does counts until the journal's next commit."""

    def __init__(self, ledger: Ledger, journal: Journal, mender: Mender, digests: Digester) -> None:
        self._ledger = ledger
        self._journal = journal
        self._mender = mender
        self._digests = digests
        self._doubts = Doubts(ledger)
        self._first_answers: dict[ShardId, float] = {}
        self._in_conflict = defaultdict[str, set[str]](set)  # keys, by folder

    def stage(
        self, fetched: Fetched, rows: Rows, shard: ShardId, span: Span, saved: Saved
    ) -> list[Span]:
        """The part of an answer that falls in one shard. Returns the days left in doubt."""
        series = fetched.folder.dataset.series
        if series and series.until and span.first == fetched.span.first:
            self._stage_earlier_ranges(fetched, series, rows.lines, saved)
        new = rows.lines[locate(rows.lines, span)] if series else rows.lines
        first, beyond = str(span.first), str(span.last + DAY)
        conflicts = [each for each in rows.conflicts if first <= each.old[INTERVAL_START] < beyond]
        lines, doubted = self._merge(fetched, shard, span, Rows(new, conflicts, rows.blocks), saved)
        saved.empty += not lines
        saved.rows += len(new)
        if self._journal.is_forgotten(shard):
            for days in self._answered(shard, span):
                saved.lost += subtract(days, [span])
        if conflicts:
            self._in_conflict[shard.folder].add(shard.key)
            log.warning("conflicting_rows", folder=shard.folder, key=shard.key, rows=len(conflicts))
        return doubted

    def record_first_answers(self) -> None:
        while self._first_answers:
            self._ledger.record_first_answer(*self._first_answers.popitem())

    def take_notes(self) -> Iterator[str]:
        yield from self._doubts.take_notes()
        while self._in_conflict:
            folder, keys = self._in_conflict.popitem()
            yield (
                f"{folder}: CCEE sent some hours twice, with different values, for "
                f"{some_of(keys)}. The better status was stored, and the other row is under "
                "_revisions."
            )

    def _merge(
        self, fetched: Fetched, shard: ShardId, span: Span, rows: Rows, saved: Saved
    ) -> tuple[list[bytes], list[Span]]:
        """Reads every file before it stages any, since one may be held open."""
        folder, series = fetched.folder, fetched.folder.dataset.series
        old = self._mender.read(folder, shard)
        merged, files = merge(folder, span, old, rows.lines), {}
        doubted = self._doubts.spare(fetched, shard, span, merged)
        if merged.changes or rows.conflicts:
            logged = self._mender.read(folder, shard.revisions)
            if revisions := revision_lines(fetched, merged.changes, rows.conflicts, logged):
                files[shard.revisions] = logged + revisions
                saved.revisions += len(revisions)
        if series and series.measured and not folder.sparse:
            days = [] if self._journal.is_forgotten(shard) else self._answered(shard, span)
            if merged.added and (old or days):
                logged = self._mender.read(folder, shard.arrivals)
                if came_back(series, merged.added, logged):  # a total taken meanwhile lacked them
                    self._mender.losses.add(folder.name)
                earlier = Earlier(days, self._ledger.first_answer(shard))
                if arrivals := list(arrival_lines(fetched, series, merged.added, earlier, logged)):
                    files[shard.arrivals] = logged + arrivals
            elif not (old or days) and span != span.whole_months():
                self._first_answers[shard] = fetched.fetched_at
        for file, lines in files.items():
            self._journal.stage(file, lines)
        if merged.lines != old:
            self._journal.stage(shard, merged.lines)
            is_as_fetched = series and not (old or rows.conflicts or series.until)
            self._digests.prepare(folder, shard, merged.lines, rows.blocks if is_as_fetched else ())
            saved.shards_written += 1
        return merged.lines, doubted

    def _answered(self, shard: ShardId, span: Span) -> list[Span]:
        """The shard's days that CCEE had answered for."""
        fetches = self._ledger.fetches(shard.folder, shard.key, span if shard.month else ALWAYS)
        return union(fetch.span for fetch in fetches)

    def _stage_earlier_ranges(
        self, fetched: Fetched, series: Series, lines: list[bytes], saved: Saved
    ) -> None:
        """A range is filed under its start, even if that is before the days that were asked for."""
        folder, key, day = fetched.folder, fetched.key, fetched.span.first
        reaching = ranges_into(series, lines, day)
        stored = self._ledger.key_checksums(folder.name, key, "", fetched.span.month)
        for month in sorted({*stored, *(line[DAY_IN_LINE][:7].decode() for line in reaching)}):
            shard = ShardId(folder.name, key, month)
            if (span := shard.span.before(day)) is None:
                continue
            new = reaching[locate(reaching, span)]
            unasked = subtract(span, self._answered(shard, span))
            if new or unasked:
                old = self._mender.read(folder, shard)
                # Only this reply speaks for ranges whose own first day was never asked for.
                own = [line for days in unasked for line in old[locate(old, days)]]
                others = set(old[locate(old, span)]) - set(ranges_into(series, own, day))
                latest = {identity(folder, orjson.loads(n)): n for n in (*sorted(others), *new)}
                rows = Rows(in_order(folder, latest.values()), [], ())
                self._merge(fetched, shard, span, rows, saved)
                saved.rows += len(new)
