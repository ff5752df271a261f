"""What splitting a period needs from a task."""

from typing import Protocol

from harvester.engine.fetch.pagination import QueryResult
from harvester.failures import Failure
from harvester.periods import Span


class WindowSource(Protocol):
    """Asks for one task's keys over any part of its period, and saves what comes of it."""

    keys: tuple[str, ...]
    blank: tuple[Span, ...]  # days for which an earlier run's "no data" is a second opinion

    async def ask(
        self, span: Span, *, tentative: bool = False, like: QueryResult | None = None
    ) -> QueryResult:
        """If `like` has rows, only the profile that got them asks."""

    async def deliver(self, span: Span, answer: QueryResult) -> None: ...

    async def fail(self, span: Span, failure: Failure) -> None: ...
