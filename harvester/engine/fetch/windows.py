"""Fetches a long period in as few requests as the service allows, trusting none blindly.

A calendar month is known to work, so its answer is taken as it comes. For anything longer:
- a refusal, a time-out or lasting faults mean trying shorter;
- rows count only for the months that they cover from end to end, and the rest is asked for again;
- "no data" counts only once a reply has been seen to cover that many days.
"""

from collections.abc import Awaitable, Callable
from typing import Protocol

from harvester.concurrency import for_each
from harvester.datasets.timing import Series
from harvester.engine.fetch.coverage import channels, covered_months, extent, rows_within
from harvester.engine.fetch.pagination import QueryResult
from harvester.engine.fetch.window_size import LADDER, WindowSize, shorter_than
from harvester.failures import OF_THE_REQUEST, Failure
from harvester.periods import Span, subtract


class WindowSource(Protocol):
    """Asks for one task's keys over any part of its period, and saves what comes of it."""

    keys: tuple[str, ...]

    async def ask(self, span: Span, *, tentative: bool = False) -> QueryResult: ...

    async def deliver(self, span: Span, answer: QueryResult) -> None: ...

    async def fail(self, span: Span, failure: Failure) -> None: ...


class WindowSplitter:
    """One task's way through its period. The methods return how many rows they got."""

    def __init__(self, source: WindowSource, series: Series, size: WindowSize) -> None:
        self._source = source
        self._series = series
        self._size = size
        self._months = size.months
        self._too_long: Span | None = None
        self._channels: set[str] = set()  # seen in single months, which come whole
        self._has_failed = False

    async def run(self, span: Span) -> None:
        if span.months == 1:
            await self._month(span)
            return
        async with self._size.first_try:
            await self._cover(span)
        # If some month failed even alone, the trouble was the data and not the length.
        if self._too_long and not self._has_failed:
            self._size.too_long(self._source.keys[0], self._too_long, self._months)

    async def _cover(self, span: Span | None) -> int:
        rows = 0
        while span:
            window = span.newest(min(self._months, self._size.months))
            if window.months == 1:
                return rows + await self._each_month(span)
            rows += await self._long(window)
            span = span.before(window.first)
        return rows

    async def _each_month(self, span: Span) -> int:
        self._size.first_try.release()
        counts = []

        async def count(month: Span) -> None:
            counts.append(await self._month(month))

        await for_each(reversed(list(span.by_month())), count, span.months)
        return sum(counts)

    async def _month(self, span: Span) -> int:
        try:
            answer = await self._source.ask(span)
        except Failure as failure:
            return await self._fail(span, failure)
        self._channels |= channels(answer.blocks, self._series)
        await self._source.deliver(span, answer)
        return answer.rows

    async def _long(self, window: Span) -> int:
        is_batch = len(self._source.keys) > 1  # which the source splits rather than shortens
        try:
            with self._size.trial():
                answer = await self._source.ask(window, tentative=not is_batch)
                if answer.rows:
                    self._size.worked(extent(answer.blocks, self._series))
        except Failure as failure:
            if is_batch or failure.cause not in OF_THE_REQUEST:
                return await self._fail(window, failure)
            self._shorten(window, shorter_than(window.months))
            answer = None
        if answer is None:
            return await self._cover(window)
        self._size.first_try.release()
        if not answer.rows:
            return await self._confirm_no_data(window, answer)
        return await self._take_rows(window, answer)

    async def _take_rows(self, window: Span, answer: QueryResult) -> int:
        blocks = answer.blocks
        covered = covered_months(blocks, self._series, window)
        if covered == window:
            await self._source.deliver(window, answer)
            return answer.rows

        async def ask_again(part: Span, fetch: Callable[[Span], Awaitable[int]]) -> int:
            found = await fetch(part)
            if found > rows_within(blocks, part):
                self._shorten(window, covered.months if covered else 1)
            return found

        rows = 0
        touched = extent(blocks, self._series).whole_months().overlap(window) or window
        # The months at the edge come first: they show a cut before a long request is wasted.
        for part in subtract(touched, filter(None, [covered])):
            rows += await ask_again(part, self._each_month)
        if covered and self._too_long and self._channels - channels(blocks, self._series):
            # The reply listed one channel after another, and the cut took a whole one.
            self._shorten(window, 1)
            rows += await self._each_month(covered)
        elif covered:
            await self._source.deliver(covered, answer)
            rows += rows_within(blocks, covered)
        for part in subtract(window, [touched]):
            rows += await ask_again(part, self._cover)
        return rows

    async def _confirm_no_data(self, window: Span, answer: QueryResult) -> int:
        await self._size.await_proof(window)
        rest: Span | None = window
        while rest and self._size.proven_days < window.days:
            parts = (rest.newest(months) for months in LADDER)
            part = next(p for p in parts if p.months == 1 or p.days <= self._size.proven_days)
            rest = rest.before(part.first)
            if rows := await self._cover(part):
                self._shorten(window, shorter_than(window.months))
                return rows + await self._cover(rest)
        if rest:
            await self._source.deliver(rest, answer)
        return 0

    def _shorten(self, too_long: Span, months: int) -> None:
        if months < self._months:
            self._too_long, self._months = too_long, months

    async def _fail(self, span: Span, failure: Failure) -> int:
        self._has_failed = True
        self._size.first_try.release()
        await self._source.fail(span, failure)
        return 0
