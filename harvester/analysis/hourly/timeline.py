"""The state of each of a point's hours, from its ledger and its shards. One point at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from harvester.analysis.hourly.readings import Readings, readings_by_sub_tipo
from harvester.analysis.selection import Selection
from harvester.datasets import quality
from harvester.datasets.hours import days_of, hour_at, hours_in
from harvester.datasets.quality import NUMBER_OF, STATES, Kind, State
from harvester.failures import Cause
from harvester.periods import between
from harvester.store.layout import ShardId
from harvester.store.model import History
from harvester.store.reader import StoreReader

_UNASKED = 0
_KINDS = list(Kind)
_KIND_OF_NUMBER = bytes(_KINDS.index(STATES[n].kind) if n in STATES else 255 for n in range(256))
_RUN_OF_GAP = re.compile(rb"([^\x%02x\x%02x])\1*" % (_UNASKED, NUMBER_OF[quality.GOOD]))


class Run(NamedTuple):
    """Consecutive hours in one state."""

    first: int
    hours: int
    state: State


class Timeline:
    def __init__(self, hours: range) -> None:
        self.hours = hours
        self.readings: dict[str, list[Readings]] = {}  # by month
        self._states = bytearray(len(hours))

    def mark(self, hours: range, state: State) -> None:
        cut = self._cut(hours)
        self._states[cut] = bytes([NUMBER_OF[state]]) * len(self._states[cut])

    def add(self, month: str, series: list[Readings]) -> None:
        """Rows outweigh the ledger. An hour with several subTipos is as bad as the worst."""
        self.readings[month] = series
        worst = dict(zip(series[0].hours, series[0].states, strict=True))
        for readings in series[1:]:
            for hour, number in zip(readings.hours, readings.states, strict=True):
                worst[hour] = max(number, worst.get(hour, _UNASKED))
        states, first, stop = self._states, self.hours.start, self.hours.stop
        for hour, number in worst.items():
            if first <= hour < stop:
                states[hour - first] = number

    def count(self, hours: range) -> dict[Kind, int]:
        kinds = self._states[self._cut(hours)].translate(_KIND_OF_NUMBER)
        return {kind: kinds.count(index) for index, kind in enumerate(_KINDS)}

    def gaps(self) -> Iterator[Run]:
        for run in _RUN_OF_GAP.finditer(self._states):
            yield Run(self.hours.start + run.start(), len(run[0]), STATES[run[0][0]])

    def _cut(self, hours: range) -> slice:
        return slice(max(0, hours.start - self.hours.start), max(0, hours.stop - self.hours.start))


@dataclass
class Point:
    """What is known of a point before its shards are read."""

    folder: str
    code: str
    history: History = field(default_factory=lambda: History([], [], []))
    stored_months: set[str] = field(default_factory=set)
    damaged_months: set[str] = field(default_factory=set)

    @property
    def is_abandoned(self) -> bool:
        """It never had data and no job wants it now, like a mistyped code once it is corrected."""
        history = self.history
        return not (history.wanted or history.failures or self.stored_months or self.damaged_months)

    def timeline(self, reader: StoreReader, selection: Selection, now: float) -> Timeline:
        fetched = {fetch.span.month for fetch in self.history.fetches}
        # Fetched months are read even if they were not listed: a harvest may have added them.
        months = sorted(filter(selection.touches, self.stored_months | fetched))
        stored = {month: series for month in months if (series := self._read(reader, month))}

        timeline = Timeline(self._extent(stored, selection, now))
        wanted = self.history.wanted
        if selection.is_dated or not wanted:
            timeline.mark(timeline.hours, quality.NOT_FETCHED)
        for span in wanted:
            timeline.mark(hours_in(span), quality.NOT_FETCHED)
        for failed in self.history.failures:
            timeline.mark(hours_in(failed.span), quality.failed(failed.failure.cause))
        for fetch in self.history.fetches:
            # An hour that had not ended when it was asked for says nothing about CCEE.
            asked = hours_in(fetch.span)
            answered = range(asked.start, min(asked.stop, hour_at(fetch.fetched_at)))
            timeline.mark(answered, quality.ABSENT)
            if fetch.span.month in self.damaged_months:  # what it lacks is not absent at CCEE
                timeline.mark(asked, quality.failed(Cause.DAMAGED))
        for month, series in stored.items():
            timeline.add(month, series)
        return timeline

    def _read(self, reader: StoreReader, month: str) -> list[Readings]:
        shard = ShardId(self.folder, self.code, month)
        try:
            return readings_by_sub_tipo(reader.records(shard))
        except (TypeError, ValueError, AttributeError):
            raise reader.damage_error(shard, "holds lines that are not measurements") from None

    def _extent(self, stored: dict[str, list[Readings]], selection: Selection, now: float) -> range:
        """The chosen days, or else from the first that is wanted, tried or stored to the last."""
        spans = [
            *self.history.wanted,
            *(fetch.span for fetch in self.history.fetches),
            *(failed.span for failed in self.history.failures),
            *(days_of(readings.hours) for series in stored.values() for readings in series),
        ]
        first = selection.start or min((span.first for span in spans), default=None)
        last = selection.end or max((span.last for span in spans), default=None)
        if not (first and last and (days := between(first, last))):
            return range(0)
        hours = hours_in(days)
        return range(hours.start, min(hours.stop, hour_at(now)))


def points_of(reader: StoreReader, folder: str) -> list[Point]:
    """Every point that is wanted, failed or stored, in order."""
    points: dict[str, Point] = {}
    for code, history in reader.histories(folder):
        known = points.setdefault(code, Point(folder, code)).history
        known.fetches.extend(history.fetches)
        known.failures.extend(history.failures)
        known.wanted.extend(history.wanted)
    for shard in reader.shards(folder):
        if shard.month:
            points.setdefault(shard.key, Point(folder, shard.key)).stored_months.add(shard.month)
    for shard in reader.damaged(folder):
        points.setdefault(shard.key, Point(folder, shard.key)).damaged_months.add(shard.month)
    return [point for _, point in sorted(points.items()) if not point.is_abandoned]
