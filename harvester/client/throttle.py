"""Learns a service's real quota from its refusals.

A refusal pauses the service, longer each time until a request is accepted. The requests accepted
before the refusal, over the time from the first of them to the end of the pause, give the real
rate, whatever window CCEE counts by. Sending resumes a little under that rate and creeps back:
flat at first, where the limit is likeliest, then ever faster in case it has gone. Idle time says
nothing of the limit, so it does not count.
"""

import asyncio
import math
from collections import deque
from dataclasses import dataclass

from harvester.clock import Clock
from harvester.failures import Cause, Failure

PATIENCE_SECONDS = 15 * 60

_UNDER_THE_ESTIMATE = 0.95
_FEWEST_TO_ESTIMATE_FROM = 5
_PAUSE_GROWTH = 1.7
_WINDOWS_TO_DOUBLE = 10
_SLOWEST_RATE = 0.2
_RECALLED_RATE_HOLDS_SECONDS = 300


@dataclass
class _Episode:
    """A run of refusals with no acceptance between."""

    began_at: float
    accepted: int  # in the window before it began
    counted_from: float
    rate_before: float
    pause_seconds: float


class Throttle:
    """Holds a service under its configured pace, as far as its refusals demand."""

    def __init__(self, full_rate: float, window_seconds: float, clock: Clock) -> None:
        self._full_rate = full_rate
        self._window_seconds = window_seconds
        self._clock = clock
        self._sent: deque[float] = deque()  # recent requests, less those known to be refused
        self._episode: _Episode | None = None
        self.learnt_rate = full_rate
        self._horizon_seconds = window_seconds
        self._noticed_at = self._resumes_at = self._next_at = -math.inf
        self._probe_seconds = 0.0
        self._creeps_from = self._used_at = -math.inf
        self._measurements = 0
        self.is_recalled = False

    @property
    def rate(self) -> float:
        """Requests a second that may be sent now."""
        return self._rate_at(self._active_until())

    def _rate_at(self, moment: float) -> float:
        if self.learnt_rate >= self._full_rate:
            return self._full_rate
        windows = max(0, moment - self._creeps_from) / self._horizon_seconds
        return min(self._full_rate, self.learnt_rate * (1 + (windows / _WINDOWS_TO_DOUBLE) ** 3))

    @property
    def lasting_rate(self) -> float | None:
        """The rate for a later run to start from. One stray refusal is no reason for any."""
        rate = self._rate_at(self._used_at)
        if (self.is_recalled or self._measurements > 1) and rate < self._full_rate:
            return max(self.learnt_rate, rate * _UNDER_THE_ESTIMATE)
        return None

    def recall(self, rate: float) -> None:
        """Starts from what an earlier run learnt."""
        if self._used_at == -math.inf:
            self.learnt_rate, self.is_recalled = min(rate, self._full_rate), True
            self._used_at = self._clock.monotonic()
            self._creeps_from = self._used_at + _RECALLED_RATE_HOLDS_SECONDS

    def _active_until(self) -> float:
        busy_until = max(self._used_at, self._next_at) + self._window_seconds
        return min(self._clock.monotonic(), busy_until)

    async def wait(self) -> None:
        if self.learnt_rate < self._full_rate:
            self._creeps_from += self._clock.monotonic() - self._active_until()
        self._used_at = self._clock.monotonic()
        while (wait := self._next_at - self._clock.monotonic()) > 0:
            if self._episode and self._resumes_at - self._episode.began_at > PATIENCE_SECONDS:
                minutes = PATIENCE_SECONDS // 60
                raise Failure(Cause.QUOTA, f"CCEE refuses every request for over {minutes} minutes")
            await asyncio.sleep(wait)
        now, rate = self._clock.monotonic(), self.rate
        if rate < self._full_rate:
            # Counted from when it was due, so that late timers do not lower the rate.
            self._next_at = max(self._next_at, now - 0.25 / rate) + 1 / rate
        # The first request after a pause goes alone for as long as a refusal takes to come back.
        self._next_at = max(self._next_at, now + self._probe_seconds)
        self._probe_seconds = 0

    def pause(self, seconds: float) -> None:
        """For a reason that says nothing of the quota."""
        self._next_at = max(self._next_at, self._clock.monotonic() + seconds)

    def sent(self, sent_at: float) -> None:
        self._sent.append(sent_at)
        while self._sent[0] < sent_at - 2 * self._window_seconds:
            self._sent.popleft()

    def accepted(self, sent_at: float) -> None:
        if sent_at > self._noticed_at:
            self._episode = None

    def refused(self, sent_at: float, retry_after_seconds: float = 0) -> None:
        now = self._clock.monotonic()
        if sent_at in self._sent:
            self._sent.remove(sent_at)
        # A request that was already on its way says nothing about the latest pause.
        if sent_at > self._noticed_at:
            episode = self._episode = self._episode or self._begin_episode(sent_at)
            self._noticed_at, self._resumes_at = now, now + episode.pause_seconds
            # Short against the window, or, if CCEE's is longer, against the wait so far.
            longest = max(self._window_seconds, 2 * (now - episode.began_at)) / 6
            longer = min(episode.pause_seconds * _PAUSE_GROWTH, longest)
            episode.pause_seconds = max(episode.pause_seconds, longer)
            self._probe_seconds = min(1.5 * (now - sent_at), self._window_seconds / 4)
        self._creeps_from = self._resumes_at = max(self._resumes_at, now + retry_after_seconds)
        self._next_at = max(self._next_at, self._resumes_at)
        if self._episode:
            self._estimate(self._episode)

    def _begin_episode(self, sent_at: float) -> _Episode:
        earlier = [at for at in self._sent if sent_at - self._window_seconds <= at < sent_at]
        pause = max(0.05, min(3 / self.rate, self._window_seconds / 3))
        return _Episode(sent_at, len(earlier), min(earlier, default=sent_at), self.rate, pause)

    def _estimate(self, episode: _Episode) -> None:
        self._horizon_seconds = min(self._resumes_at - episode.counted_from, self._window_seconds)
        rate = episode.rate_before / 2
        if episode.accepted >= _FEWEST_TO_ESTIMATE_FROM:
            measured = min(episode.accepted / self._horizon_seconds, episode.rate_before)
            rate = measured * _UNDER_THE_ESTIMATE
            self._measurements += 1
        self.learnt_rate = max(rate, min(_SLOWEST_RATE, self._full_rate / 4))
