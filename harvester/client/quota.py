"""Keeps one service's requests within its quota, as CCEE counts it: over a sliding window.

A bucket with burst B and rate r admits B + r*W requests in a window W. So the burst is barely
over one request, and the rate leaves a margin for arrivals that the network bunches together.
"""

import asyncio
import math
from collections import deque

from aiolimiter import AsyncLimiter

from harvester.client.throttle import Throttle
from harvester.clock import Clock
from harvester.config.model import Quota

_MARGIN = 0.035
# Timers fire late. This much burst wins the lost time back.
_CATCH_UP_SECONDS = 0.02


class Budget:
    """Gives out one user's turns at one service."""

    def __init__(self, quota: Quota, clock: Clock, *, restarted: bool) -> None:
        self.quota = quota
        self._clock = clock
        # A window holds whole requests. Half a request a second is one every two seconds.
        self._requests = max(1, math.floor(quota.requests))
        seconds = quota.seconds / min(1, quota.requests)
        self._window_seconds = seconds * (1 + _MARGIN)
        rate = self._requests / self._window_seconds
        burst = 1 + min(rate * _CATCH_UP_SECONDS, self._requests * _MARGIN / 3)
        self._limiter = AsyncLimiter(burst, burst / rate)
        self.throttle = Throttle(rate, seconds, clock)
        # A killed process may have just emptied the bucket. Waiting for it to refill makes any
        # number of restarts look like one evenly paced run.
        wait = burst / rate if restarted else min(burst / rate, 1)
        self._opens_at = clock.monotonic() + wait
        self._turn = asyncio.Lock()
        self._sent: deque[float] = deque()

    async def acquire(self) -> None:
        """Waits for the next request's turn. Callers are served in order."""
        async with self._turn:
            await self._sleep_until(self._opens_at)
            await self._limiter.acquire()
            await self.throttle.wait()

    async def sending(self) -> float:
        """The last check, for a request that a handshake or a busy loop has made late."""
        while self.in_window() >= self._requests:
            await self._sleep_until(self._sent[0] + self._window_seconds + 0.001)
        self._sent.append(self._clock.monotonic())
        return self._sent[-1]

    def in_window(self) -> int:
        expired = self._clock.monotonic() - self._window_seconds
        while self._sent and self._sent[0] <= expired:
            self._sent.popleft()
        return len(self._sent)

    @property
    def share_used(self) -> float:
        return self.in_window() / self._requests / (1 + _MARGIN)

    async def _sleep_until(self, moment: float) -> None:
        if (wait := moment - self._clock.monotonic()) > 0:
            await asyncio.sleep(wait)


class Budgets:
    """CCEE counts by user and service, so accounts that share a login share these too."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._budgets: dict[tuple[str, str], Budget] = {}

    def of(self, username: str, url: str, quota: Quota, *, restarted: bool) -> Budget:
        budget = self._budgets.get((username, url))
        if budget is None or budget.quota != quota:
            budget = Budget(quota, self._clock, restarted=restarted or budget is not None)
            self._budgets[username, url] = budget
        return budget
