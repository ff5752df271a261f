"""The state of each of a point's hours, from its ledger and its digests. One point at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain

from harvester.analysis.selection import Selection
from harvester.datasets import quality
from harvester.datasets.hours import hour_at, hours_between, hours_in, start_of
from harvester.datasets.model import Folder
from harvester.datasets.quality import NUMBER_OF, STATES, Kind, State
from harvester.failures import Cause
from harvester.periods import Span, parse_month
from harvester.store.digests.digest import Digest, Run
from harvester.store.digests.energy import Energy
from harvester.store.inventory import Condition, Inventory
from harvester.store.model import History
from harvester.store.reader import StoreReader

_KINDS = list(Kind)
_KIND_OF_NUMBER = bytes(_KINDS.index(STATES[n].kind) if n in STATES else 255 for n in range(256))
_IS_GAP = bytes(n in STATES and STATES[n].kind in quality.GAP_KINDS for n in range(256))
_RUN_OF = {number: re.compile(b"\\x%02x+" % number) for number in STATES}
_FILL = [bytes([number]) for number in range(256)]
_ABSENT, _OUTSIDE = _FILL[NUMBER_OF[quality.ABSENT]], _FILL[NUMBER_OF[quality.OUTSIDE]]


# Consecutive hours in one state: the first, how many, and the state. A store has a million.
Stretch = tuple[int, int, State]


class Timeline:
    """One point's hours. One that nobody asked about has no state, and is never counted."""

    def __init__(
        self, point: str, hours: range, history: History, digests: dict[str, Digest]
    ) -> None:
        self.point = point
        self.hours = hours
        self.history = history
        self._digests = digests
        self._states = bytearray(len(hours))

    def energy(self) -> dict[str, dict[str, Energy]]:
        """By month, then by subTipo. Months are whole, whichever of their days were chosen."""
        return {month: digest.energy() for month, digest in self._digests.items()}

    @property
    def sub_tipos(self) -> set[str]:
        return {name for digest in self._digests.values() for name in digest.runs}

    @property
    def has_absent_hours(self) -> bool:
        return _ABSENT in self._states

    def count(self, hours: range) -> dict[Kind, int]:
        kinds = self._states[self._cut(hours)].translate(_KIND_OF_NUMBER)
        return {kind: kinds.count(n) if n in kinds else 0 for n, kind in enumerate(_KINDS)}

    def gaps(self, hours: range) -> Iterator[Stretch]:
        states, stop = self._states[self._cut(hours)], 0
        origin, are_gaps = max(hours.start, self.hours.start), states.translate(_IS_GAP)
        # `find` passes over good hours many times faster than a pattern does.
        while (start := are_gaps.find(1, stop)) >= 0:
            number = states[start]
            stop = run.end() if (run := _RUN_OF[number].match(states, start)) else start + 1
            yield origin + start, stop - start, STATES[number]

    def mark(self, hours: range, state: State) -> None:
        self.paint([(NUMBER_OF[state], hours.start, hours.stop)])

    def paint(self, runs: Iterable[Sequence[int]]) -> None:
        """Later runs cover earlier ones."""
        states, origin, end = self._states, self.hours.start, self.hours.stop
        for number, first, stop in runs:
            if first < origin or stop > end:
                first, stop = max(first, origin), min(stop, end)
            if first < stop:
                states[first - origin : stop - origin] = _FILL[number] * (stop - first)

    def excuse(self, hours: range) -> None:
        """The point did not exist in these hours, so CCEE was right to have no row for them."""
        cut = self._cut(hours)
        self._states[cut] = self._states[cut].replace(_ABSENT, _OUTSIDE)

    def _cut(self, hours: range) -> slice:
        return slice(max(0, hours.start - self.hours.start), max(0, hours.stop - self.hours.start))


def timelines(
    reader: StoreReader,
    folder: Folder,
    selection: Selection,
    now: float,
    sub_tipo: str | None = None,
) -> Iterator[Timeline]:
    """Of the chosen points, in order. Hours that have not ended by `now` are left out.

    An hour is as bad as the worst of its subTipos, unless `sub_tipo` names the one that counts.
    """
    with reader.inventory(folder) as inventory:
        for code in selection.keys_in(inventory):
            if timeline := _Point(inventory, code).timeline(selection, now, sub_tipo):
                yield timeline


def reading_periods(reader: StoreReader, folder: Folder) -> dict[str, list[int]]:
    """The hours of each point's first and last reading, or no hours if it has none."""
    with reader.inventory(folder) as inventory:
        points = (_Point(inventory, code) for code in inventory.keys)
        return {
            point.code: list(filter(None, (point.first_reading(), point.last_reading())))
            for point in points
            if point.months or inventory.is_wanted(point.code)
        }


class _Point:
    def __init__(self, inventory: Inventory, code: str) -> None:
        self.code = code
        self._inventory = inventory
        self._shards: dict[str, tuple[Condition, Digest | None]] = {}

    @cached_property
    def months(self) -> list[str]:
        return self._inventory.months(self.code)

    def timeline(self, selection: Selection, now: float, sub_tipo: str | None) -> Timeline | None:
        # The history first: rows outweigh it, so a harvest in between can only add to the picture.
        history = self._inventory.history(self.code, selection.span)
        shards = self._read(selection.span)
        has_left = not (history.wanted or self._inventory.is_unplanned)
        if has_left and not (history.failures or shards):
            if not self.months:
                return None  # it never had data and no job wants it, like a mistyped code
            if not (history.fetches or selection.points) and self._inventory.wants_any:
                return Timeline(self.code, range(0), history, {})  # a client of other days
        digests = {month: digest for month, (_, digest) in shards.items() if digest}
        extent = _extent(history, list(digests.values()), selection, now)
        timeline = Timeline(self.code, extent, history, digests)
        if selection.is_dated or not history.wanted:
            timeline.mark(extent, quality.NOT_FETCHED)
        _mark_history(timeline, history, {month: shard[0] for month, shard in shards.items()})
        timeline.paint(_runs(digests.values(), sub_tipo))
        if timeline.has_absent_hours and (first := self.first_reading()):
            timeline.excuse(range(first))
            wanted_until = max((hours_in(span).stop for span in history.wanted), default=0)
            if wanted_until < extent.stop and not self._inventory.is_unplanned:
                last = self.last_reading() or first
                timeline.excuse(range(max(last + 1, wanted_until), extent.stop))
        return timeline

    def first_reading(self) -> int | None:
        return next((hours[0] for hours in map(self._readings, self.months) if hours), None)

    def last_reading(self) -> int | None:
        return next((hours[-1] for hours in map(self._readings, self.months[::-1]) if hours), None)

    def _readings(self, month: str) -> Sequence[int]:
        """From a month's first reading to its last. A spoilt shard may have held any."""
        if month not in self._shards:
            self._read(parse_month(month))
        condition, digest = self._shards.get(month, (Condition.SOUND, None))
        if condition is not Condition.SOUND:
            return hours_in(parse_month(month))
        return digest.reading_hours if digest else ()

    def _read(self, span: Span) -> dict[str, tuple[Condition, Digest | None]]:
        found = {}
        for shard in self._inventory.shards(self.code, span):
            digest = self._inventory.digest(shard)  # raises if the file cannot even be read
            is_damaged = shard.condition is Condition.DAMAGED
            found[shard.id.month] = shard.condition, None if is_damaged else digest
        self._shards |= found
        return found


def _runs(digests: Iterable[Digest], sub_tipo: str | None) -> list[Run]:
    """Where two subTipos share an hour, the worse state comes later."""
    runs: list[Run] = []
    for digest in digests:
        if sub_tipo:
            runs += digest.runs.get(sub_tipo, ())
        else:
            series = chain.from_iterable(digest.runs.values())
            runs += sorted(series) if len(digest.runs) > 1 else series
    return runs


def _mark_history(timeline: Timeline, history: History, shards: dict[str, Condition]) -> None:
    for span in history.wanted:
        timeline.mark(hours_in(span), quality.NOT_FETCHED)
    for failed in history.failures:
        timeline.mark(hours_in(failed.span), quality.failed(failed.failure.cause))
    absent = NUMBER_OF[quality.ABSENT]
    asked = [(hours_between(fetch.first, fetch.last), fetch) for fetch in history.fetches]
    # An hour that had not ended when it was asked for says nothing about CCEE.
    timeline.paint((absent, h.start, min(h.stop, hour_at(f.fetched_at))) for h, f in asked)
    for month, condition in shards.items():
        if condition is not Condition.SOUND:  # what it lacks is not absent at CCEE
            is_damaged = condition is Condition.DAMAGED
            state = quality.failed(Cause.DAMAGED) if is_damaged else quality.NOT_FETCHED
            for hours, fetch in asked:
                if fetch.span.month == month:
                    timeline.mark(hours, state)


def _extent(history: History, digests: list[Digest], selection: Selection, now: float) -> range:
    """The chosen days, or else from the first that is wanted, tried or stored to the last."""
    spans = [*history.wanted, *(failed.span for failed in history.failures)]
    spans += (fetch.span for fetch in (*history.fetches[:1], *history.fetches[-1:]))
    days = [day for span in spans for day in span]
    if runs := _runs(digests[:1] + digests[-1:], None):
        edges = min(run[1] for run in runs), max(run[2] for run in runs) - 1
        days += (start_of(hour).date() for hour in edges)
    first = selection.start or min(days, default=None)
    last = selection.end or max(days, default=None)
    if not (first and last):
        return range(0)
    hours = hours_between(first.toordinal(), last.toordinal())
    return range(hours.start, min(hours.stop, hour_at(now)))
