"""Fetches a registry: the whole period in one question, if that is allowed.

Its rows can show no cut, but a service may refuse a long period, or answer it with "no data". So
until some key has had rows for as long a period, shorter ones are tried before that is believed.
"""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, field

from harvester.datasets.timing import Validity
from harvester.engine.fetch.pagination import QueryResult
from harvester.engine.fetch.source import WindowSource
from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS, DAY, Span, subtract

_LADDER = (12, 6, 3, 1)  # months: the calendar's years, halves and quarters
_FULL_SEARCHES = 3
_REFUSALS = (Cause.REFUSED, Cause.TOO_LARGE)

_Outcome = QueryResult | Failure


@dataclass
class PeriodLimit:
    """What one pass learns about the longest period that one registry answers for."""

    proven_days: int = 0
    months: int | None = None  # windows of this length got what a longer one was denied
    searches: int = 0
    searching: asyncio.Lock = field(default_factory=asyncio.Lock)


class RegistryReader:
    """One task's way through its period."""

    def __init__(
        self, source: WindowSource, timing: Validity, limit: PeriodLimit, *, expects_rows: bool
    ) -> None:
        self._source = source
        self._timing = timing
        self._limit = limit
        self._expects_rows = expects_rows
        self._outcomes: dict[Span, _Outcome] = {}

    async def run(self, span: Span) -> None:
        outcome = await self._try(span)
        if self._expects_rows or self._may_be_too_long(span, outcome):
            outcome = await self._confirm(span)
        windows = [span]
        if self._may_be_too_long(span, outcome) and await self._shorter_works(span, outcome):
            windows = await self._cover(span, _LADDER[0])
        await self._save(span, {window: self._outcomes[window] for window in windows})

    async def _try(self, window: Span) -> _Outcome:
        if window not in self._outcomes:
            try:
                answer = self._outcomes[window] = await self._source.ask(window)
            except Failure as failure:
                self._outcomes[window] = failure
            else:
                if answer.rows:
                    self._limit.proven_days = max(self._limit.proven_days, window.days)
        return self._outcomes[window]

    async def _confirm(self, window: Span) -> _Outcome:
        """Asks again if the answer was "no data", unless the ledger says so too."""
        if _is_empty(self._outcomes[window]) and subtract(window, self._source.blank):
            del self._outcomes[window]
        return await self._try(window)

    def _may_be_too_long(self, window: Span, outcome: _Outcome) -> bool:
        if window == ALWAYS or window.months == 1:
            return False
        if isinstance(outcome, Failure):  # a batch is halved instead
            return outcome.cause in _REFUSALS and len(self._source.keys) == 1
        was_refused = any(isinstance(each, Failure) for each in self._outcomes.values())
        return _is_empty(outcome) and not was_refused and window.days > self._limit.proven_days

    async def _shorter_works(self, span: Span, denied: _Outcome) -> bool:
        """Each key tries its newest year and month. The first few try every year."""
        years = list(_windows(span, _LADDER[0]))
        probes = [years[0], span.newest(1)]
        if _is_empty(denied):
            # Rows for the last 365 days vouch for the empty years before them.
            probes.insert(0, span.after(span.last - 365 * DAY) or span)
            async with self._limit.searching:
                self._limit.searches += 1
                if self._limit.searches <= _FULL_SEARCHES:
                    probes += (p for y in years for p in (y.halves() if y.days > 365 else [y]))
                    return await self._any_works(probes, span, denied)
        return await self._any_works(probes, span, denied)

    async def _any_works(self, probes: list[Span], span: Span, denied: _Outcome) -> bool:
        for probe in probes:
            if not self._may_be_too_long(span, denied):
                return False  # another key has proven the length meanwhile
            if self._limit.months and _is_empty(denied):
                return True
            outcome = await self._try(probe)
            if isinstance(outcome, QueryResult) and (outcome.rows or isinstance(denied, Failure)):
                self._limit.months = self._limit.months or _LADDER[0]
                return True
        return False

    async def _cover(self, span: Span, months: int) -> list[Span]:
        """The windows whose outcomes, together, are the outcome for `span`."""
        windows: list[Span] = []
        rest: Span | None = span
        while rest:
            window = next(_windows(rest, min(months, self._limit.months or months)))
            if self._may_be_too_long(window, await self._try(window)):
                shorter = next(each for each in _LADDER if each < window.months)
                parts = await self._cover(window, shorter)
                outcomes = [self._outcomes[part] for part in parts]
                was_refused = isinstance(self._outcomes[window], Failure)
                if all(isinstance(each, QueryResult) for each in outcomes) and (
                    was_refused or not all(map(_is_empty, outcomes))
                ):
                    self._limit.months = shorter
                windows += parts
            else:  # beside other windows' rows, its "no data" would withdraw its own at once
                await self._confirm(window)
                windows.append(window)
            rest = rest.before(window.first)
        return windows

    async def _save(self, span: Span, outcomes: dict[Span, _Outcome]) -> None:
        failures = {w: each for w, each in outcomes.items() if isinstance(each, Failure)}
        if failures and not self._timing.periods:  # rows with no dates go all together or not
            failures = {span: next(iter(failures.values()))}
        for run in subtract(span, failures):
            answers = (each for window, each in outcomes.items() if window.overlap(run))
            await self._source.deliver(
                run, QueryResult.joined([a for a in answers if isinstance(a, QueryResult)])
            )
        for window, failure in failures.items():
            await self._source.fail(window, failure)


def _is_empty(outcome: _Outcome) -> bool:
    return isinstance(outcome, QueryResult) and not outcome.rows and bool(outcome.profiles)


def _windows(span: Span | None, months: int) -> Iterator[Span]:
    """Newest first. None crosses New Year, which some services forbid."""
    while span:
        yield (window := span.newest((span.last.month - 1) % months + 1))
        span = span.before(window.first)
