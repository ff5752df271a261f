"""Where a dataset's newest data ends.

Yesterday's data is routinely late, so every reply of a daily pass stops short. One key checks that
its reply was not cut there, and the others that stop at the same instant need not.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import date

from harvester.periods import Span


@dataclass
class EndCheck:
    """Whether the data really ends at one instant."""

    first_day_lacking: date = date.max
    has_passed: bool = False
    is_over: asyncio.Event = field(default_factory=asyncio.Event)


class Frontier:
    """One dataset's, for one pass. Only the `recent` days can be late."""

    def __init__(self, recent: Span | None = None) -> None:
        self._recent = recent
        self._checks: dict[str, EndCheck] = {}
        self._last_day_with_rows = date.min

    def saw_rows(self, day: date) -> None:
        self._last_day_with_rows = max(self._last_day_with_rows, day)

    def may_be_late(self, days: Span | None) -> bool:
        return bool(days and self._recent and self._recent.overlap(days) == days)

    def is_not_in_yet(self, days: Span) -> bool:
        """No key has had rows for these days, so no other profile would."""
        is_beyond = self.may_be_late(days) and days.first > self._last_day_with_rows
        passed = (check for check in self._checks.values() if check.has_passed)
        return is_beyond and any(check.first_day_lacking <= days.first for check in passed)

    @asynccontextmanager
    async def check(self, end: str, lacking: Span) -> AsyncIterator[EndCheck]:
        """The first to come with `end` makes the check, and the others wait for its outcome."""
        check = EndCheck(lacking.first)
        if (first := self._checks.setdefault(end, check)) is not check:
            await first.is_over.wait()
            check.has_passed = first.has_passed
        try:
            yield check
        finally:
            check.is_over.set()
