"""Fetches a series in as few requests as the service allows, and trusts no reply blindly.

- A reply counts for the days that its rows run through.
- Days at its ends that have no rows are asked for again, with a day that had some. A cut then
  shows as more rows, and a passing "no data" as fewer.
- So days are saved as empty only when two answers agree. One may be an earlier run's.
- Over a month, "no data" counts only for a length that some reply has been seen to cover.
- A refusal, a time-out or lasting faults mean trying shorter.
"""

from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import NamedTuple

from harvester.concurrency import for_each
from harvester.datasets.timing import MONTH, Series
from harvester.engine.fetch.coverage import Coverage, channels, rows_within
from harvester.engine.fetch.frontier import EndCheck, Frontier
from harvester.engine.fetch.pagination import QueryResult
from harvester.engine.fetch.source import WindowSource
from harvester.engine.fetch.window_size import WindowSize, shorter_than
from harvester.failures import OF_THE_REQUEST, Failure
from harvester.periods import DAY, Span, between, subtract, union

_TRIES_FOR_ROWS_ONCE_SEEN = 3


class _Dissent(NamedTuple):
    """The part of a span for which a second request did not bear out the first."""

    span: Span
    part: Span
    answer: QueryResult | None  # None: the part has been dealt with


class WindowSplitter:
    """One task's way through its period."""

    def __init__(
        self, source: WindowSource, series: Series, size: WindowSize, frontier: Frontier
    ) -> None:
        self._source = source
        self._series = series
        self._size = size
        self._frontier = frontier
        self._months = size.months
        self._too_long: Span | None = None
        self._channels: set[str] | None = None
        self._has_failed = self._has_checked = False

    async def run(self, span: Span) -> None:
        async with self._size.first_try if span.months > 1 else nullcontext():
            await self._cover(span)
        # If some month failed even alone, the trouble was the data and not the length.
        if self._too_long and not self._has_failed:
            self._size.too_long(self._source.keys[0], self._too_long, self._months)

    async def _cover(self, span: Span | None) -> None:
        while span:
            window = span.newest(min(self._months, self._size.months))
            if window.months == 1 and window != span:
                self._size.first_try.release()
                await for_each(reversed(list(span.by_month())), self._cover, span.months)
                return
            if answer := await self._ask(window):
                await self._judge(window, answer)
            span = span.before(window.first)

    async def _ask(self, window: Span, like: QueryResult | None = None) -> QueryResult | None:
        """None if the window has failed, or has been fetched in shorter ones."""
        can_shorten = window.months > 1 and len(self._source.keys) == 1  # a batch is halved
        try:
            with self._size.trial(window):
                return await self._source.ask(window, tentative=can_shorten, like=like)
        except Failure as failure:
            if not can_shorten or failure.cause not in OF_THE_REQUEST:
                self._has_failed = True
                self._size.first_try.release()
                await self._source.fail(window, failure)
                return None
        self._shorten(window, shorter_than(window.months))
        await self._cover(window)
        return None

    async def _judge(self, window: Span, answer: QueryResult) -> None:
        seen = Coverage.of(answer.blocks, self._series) if answer.rows else None
        if seen:
            self._frontier.saw_rows(seen.touched.last)
            self._size.worked(seen.touched)
        if window.months > 1:
            self._size.first_try.release()
        if seen:
            await self._take_rows(window, answer, seen)
        else:
            await self._take_no_data(window, answer)

    async def _take_no_data(self, window: Span, answer: QueryResult) -> None:
        await self._size.await_proof(window)
        is_old_news = self._size.trusts(window) and self._is_known_blank(window)
        if is_old_news or not answer.profiles:
            await self._source.deliver(window, answer)
            return
        async with self._check(str(window.first), window) as check:
            is_late = check.has_passed and self._frontier.is_not_in_yet(window)
            dissent = None if is_late else await self._second_opinion(window, answer, window)
            if dissent is None:
                await self._source.deliver(window, answer)
            check.has_passed = dissent is None
        if dissent:
            if dissent.answer and dissent.part != window:
                self._shorten(window, shorter_than(window.months))
            await self._carry_on(dissent)

    async def _take_rows(self, window: Span, answer: QueryResult, seen: Coverage) -> None:
        covered = self._with_known_blanks(window, seen)
        async with self._check(seen.end, covered and window.after(covered.last)) as check:
            if covered and check.has_passed:
                covered = Span(covered.first, window.last)
            check.has_passed = await self._take_part(window, answer, seen, covered)
        if check.has_passed and self._frontier.may_be_late(window.after(seen.touched.last)):
            self._size.worked(Span(seen.touched.first, window.last))

    def _check(self, end: str, lacking: Span | None) -> AbstractAsyncContextManager[EndCheck]:
        # Once a task, so that none waits for a check while others wait for its own.
        if self._has_checked or not (lacking and self._frontier.may_be_late(lacking)):
            return nullcontext(EndCheck())
        self._has_checked = True
        return self._frontier.check(end, lacking)

    def _with_known_blanks(self, window: Span, seen: Coverage) -> Span | None:
        """Rows that begin or end just where they did in an earlier run were hardly cut there."""
        whole = seen.whole and seen.whole.overlap(window)
        if whole is None or self._size.has_met_a_limit:
            return whole
        known = [span.overlap(window) for span in self._source.blank]
        head, tail = window.before(seen.touched.first), window.after(seen.touched.last)
        first, last = whole
        if head and head in known and first <= seen.touched.first + DAY:
            first = window.first
        may_have_come = self._frontier.may_be_late(tail)
        if tail and tail in known and last >= seen.touched.last - DAY and not may_have_come:
            last = window.last
        return Span(first, last)

    async def _take_part(
        self, window: Span, answer: QueryResult, seen: Coverage, covered: Span | None
    ) -> bool:
        """Asks again for the ends, and saves what is borne out. True if that is all of it."""
        if kept := covered and self._without_loose_ends(covered, window, seen.touched):
            ends = subtract(window, [kept])
        else:  # too little is covered, so all is asked again in smaller parts
            with_rows = seen.touched.overlap(window) or window
            ends = [*with_rows.halves(), *subtract(window, [with_rows])]
        dissents = [d for end in ends if (d := await self._second_opinion(window, answer, end))]
        incomplete = []
        if any(dissent.answer for dissent in dissents):
            self._shorten(window, kept.months if kept else 1)
            if kept and await self._lacks_a_channel(answer, kept):
                incomplete = kept.halves()
        for span in subtract(window, [*incomplete, *(dissent.span for dissent in dissents)]):
            await self._source.deliver(span, answer)
        for span in incomplete:
            await self._cover(span)
        for dissent in dissents:
            await self._carry_on(dissent)
        return not dissents

    def _without_loose_ends(self, covered: Span, window: Span, with_rows: Span) -> Span | None:
        """Leaves a day with rows to each end that is asked again. Whole months, if it can.

        It keeps some rows too: an end that held them all would be cut just as before.
        """
        first = covered.first + DAY if covered.first > window.first else covered.first
        last = covered.last - DAY if covered.last < window.last else covered.last
        inner = between(first, last)
        months = [month for month in window.by_month() if inner and inner.overlap(month) == month]
        choices = (*union(months), None if self._series.step == MONTH else inner)
        return next((kept for kept in choices if kept and kept.overlap(with_rows)), None)

    async def _second_opinion(self, window: Span, first: QueryResult, end: Span) -> _Dissent | None:
        """None if asking again for `end` brings nothing that the window's first answer lacked."""
        await self._size.await_proof(end)
        for part in self._trusted_parts(end, oldest_first=end.first > window.first):
            rows_seen = rows_within(first.blocks, part)
            for _ in range(_TRIES_FOR_ROWS_ONCE_SEEN if rows_seen else 2):
                answer = await self._ask(part, like=first)
                if answer is None or answer.rows > rows_seen:
                    return _Dissent(end, part, answer)
                # Silence about a window that seems too long is no first opinion.
                is_first = self._size.suspects(window) and not self._is_known_blank(part)
                if answer.rows == rows_seen and (rows_seen or not is_first):
                    break
        return None

    def _is_known_blank(self, span: Span) -> bool:
        return not subtract(span, self._source.blank)

    def _trusted_parts(self, span: Span, *, oldest_first: bool) -> Iterator[Span]:
        """One at a time, as a longer length may be proven meanwhile."""
        rest = [span]
        while rest:
            end = rest[0].oldest if oldest_first else rest[0].newest
            part = next(filter(self._size.trusts, map(end, range(self._months, 0, -1))))
            yield part
            rest = subtract(rest[0], [part])

    async def _carry_on(self, dissent: _Dissent) -> None:
        if dissent.answer:
            await self._judge(dissent.part, dissent.answer)
        for rest in subtract(dissent.span, [dissent.part]):
            await self._cover(rest)

    async def _lacks_a_channel(self, cut: QueryResult, kept: Span) -> bool:
        """If a reply lists one channel after another, a cut may take a whole one."""
        if not self._series.channel or kept.days == 1:
            return False
        if self._channels is None:
            try:
                one_day = await self._source.ask(Span(kept.last, kept.last), like=cut)
            except Failure:
                return True
            if not one_day.rows:
                return True
            self._channels = channels(one_day.blocks, self._series)
        return bool(self._channels - channels(cut.blocks, self._series))

    def _shorten(self, too_long: Span, months: int) -> None:
        self._size.has_met_a_limit = True
        if months < self._months:
            self._too_long, self._months = too_long, months
