"""Tells a dead service from work that fails by its own fault, and waits a dead one out."""

import asyncio
import itertools
import random
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import replace

from harvester.clock import Clock
from harvester.failures import PASSING, STOPS_SERVICE, Cause, Failure
from harvester.log import log
from harvester.periods import Span
from harvester.soap.envelope import Query

_SUSPICIOUS_FAILURES = 10
_PATIENCE_SECONDS_AN_ATTEMPT = 8
_LONGEST_PROBE_PAUSE_SECONDS = 8
_RECENT_QUERIES = 64

Keys = tuple[str, ...]


def backoff_seconds(failures: int, longest: float = 30) -> float:
    """Doubles from half a second. The jitter keeps requests that failed together apart."""
    return min(longest, 0.25 * 2.0 ** min(failures, 10)) * random.uniform(0.5, 1)


class OutageWatch:
    """One pass's view of whether a service is up. One key never stands for the service."""

    def __init__(self, service: str, max_attempts: int, clock: Clock) -> None:
        self._service = service
        self._clock = clock
        # One request's own attempts are never enough to suspect the service.
        self._threshold = max(_SUSPICIOUS_FAILURES, max_attempts + 1)
        self._patience_seconds = _PATIENCE_SECONDS_AN_ATTEMPT * max_attempts
        self._failures_in_a_row = Counter[Keys]()
        self._failed_probes = 0
        self._known_good: Query | None = None
        self._recent: dict[Keys, Query] = {}
        self._probing = asyncio.Lock()
        # Keys that stayed down while there was no other to probe with.
        self.given_up: dict[Keys, Failure] = {}

    @property
    def suspected(self) -> bool:
        return self._failures_in_a_row.total() >= self._threshold

    def asked(self, query: Query) -> None:
        self._recent[query.keys] = query
        if len(self._recent) > _RECENT_QUERIES:
            del self._recent[next(iter(self._recent))]

    def answered(self, query: Query) -> None:
        self._failures_in_a_row.clear()
        self._known_good = query

    def failed(self, query: Query, failure: Failure) -> None:
        if failure.cause in PASSING:
            self._failures_in_a_row[query.keys] += 1
        else:
            self._failures_in_a_row.clear()

    async def wait_out(self, send: Callable[[Query], Awaitable[object]]) -> bool:
        """Holds the caller while one probe at a time is sent. True if the service was down."""
        failed_probes = self._failed_probes
        if self.suspected:
            async with self._probing:
                await self._probe(send)
        return self._failed_probes > failed_probes

    async def _probe(self, send: Callable[[Query], Awaitable[object]]) -> None:
        began_at = self._clock.monotonic()
        for count in itertools.count(1):
            if not self.suspected:
                return
            try:
                await send(self._probe_query(count))
            except Failure as failure:
                if failure.cause in STOPS_SERVICE - {Cause.QUOTA}:
                    raise
                if failure.cause not in PASSING:
                    self._failures_in_a_row.clear()
                    return
                self._failed_probes += 1
                seconds = self._clock.monotonic() - began_at
                if count > 1 and seconds > self._patience_seconds and self.suspected:
                    self._give_up(failure, seconds)
                    return
                log.warning("service_down", service=self._service, reason=str(failure))
                await asyncio.sleep(backoff_seconds(count + 1, _LONGEST_PROBE_PAUSE_SECONDS))

    def _give_up(self, last: Failure, seconds: float) -> None:
        message = f"{self._service} stayed down for {seconds:.0f} s: {last.message}"
        cause = Cause.PROXY if last.remedy == Cause.PROXY.remedy else Cause.OUTAGE
        outage = Failure(cause, message, last.code, last.transaction_id)
        if len(self._failures_in_a_row) > 1:
            raise outage from None
        keys, _ = self._failures_in_a_row.popitem()
        self.given_up[keys] = outage

    def _probe_query(self, count: int) -> Query:
        """By turns, one that has worked and the newest of those that have failed least."""
        query = self._known_good if count % 2 else None
        query = query or min(
            reversed(self._recent.values()), key=lambda each: self._failures_in_a_row[each.keys]
        )
        if query.folder.dataset.series:
            return replace(query, span=Span(query.span.last, query.span.last))
        return query
