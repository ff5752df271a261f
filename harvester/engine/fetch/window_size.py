"""What is known about how long a period one dataset's service will answer for."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from harvester.clock import Clock
from harvester.concurrency import FirstAlone
from harvester.config.model import Job
from harvester.datasets.timing import MONTH
from harvester.periods import DAY_SECONDS, Span
from harvester.store.destination import Destination

LADDER = (12, 6, 3, 2, 1)
_REMEMBER_SECONDS = 7 * DAY_SECONDS


def shorter_than(months: int) -> int:
    return next(step for step in LADDER if step < months)


def state_name(job: Job) -> str:
    return f"window_months.{job.folder.dataset.name}"


def starting_months(job: Job, note: Any, now: float) -> int:
    """A learnt limit is forgotten after a week, which is how a longer one gets tried again."""
    if job.folder.sparse:
        return 1
    if job.window_months:
        return job.window_months
    is_fresh = note and abs(now - note["learnt_at"]) < _REMEMBER_SECONDS
    return int(note["months"]) if is_fresh else LADDER[0]


class WindowSize:
    """Proof lasts one pass: were it remembered and CCEE changed, years would read as empty."""

    def __init__(self, months: int) -> None:
        self.months = months
        self.proven_days = 0
        self.has_met_a_limit = False  # or what looked like one to a single key
        self._refused_days = 0
        self._complaints: dict[str, tuple[int, int]] = {}
        self._trials: dict[asyncio.Event, None] = {}  # in order, so that a run can be replayed
        # If length means time-outs, only the first long window waits them out.
        self.first_try = FirstAlone()

    def current_months(self) -> int:
        return self.months

    def worked(self, covered: Span) -> None:
        """A single reply had rows from one end of `covered` to the other."""
        self.proven_days = max(self.proven_days, covered.days)
        self._complaints = {k: c for k, c in self._complaints.items() if c[0] > covered.days}
        if 0 < self._refused_days <= covered.days:
            self.months, self._refused_days = max(self.months, covered.months), 0

    def trusts(self, window: Span) -> bool:
        """Whether "no data" for this window can be told from "too long". A month always works."""
        return window.months == 1 or window.days <= self.proven_days

    def suspects(self, window: Span) -> bool:
        """Whether it is likely, and not just possible, that this window is too long."""
        return not self.trusts(window) and (self.has_met_a_limit or self.proven_days <= MONTH.days)

    def too_long(self, key: str, too_long: Span, enough_months: int) -> None:
        """One key got in shorter windows what a long one denied it. One key may just be odd."""
        if enough_months >= self.months:
            return
        self._complaints[key] = too_long.days, enough_months
        if len(self._complaints) >= (3 if self.proven_days >= too_long.days else 2):
            self._refused_days, self.months = map(max, zip(*self._complaints.values(), strict=True))
            self._complaints.clear()

    @contextmanager
    def trial(self, window: Span) -> Iterator[None]:
        """Marks a request that is on its way, and so may prove a length."""
        over = asyncio.Event()
        if not self.trusts(window):
            self._trials[over] = None
        try:
            yield
        finally:
            self._trials.pop(over, None)
            over.set()

    async def await_proof(self, window: Span) -> None:
        for trial in list(self._trials):
            if not self.trusts(window):
                await trial.wait()


class WindowSizes:
    """One account's window sizes for a pass. Learnt limits are kept in its ledger."""

    def __init__(self, destination: Destination, clock: Clock) -> None:
        self._destination = destination
        self._clock = clock
        self._sizes: dict[object, WindowSize] = {}
        self._noted_months: dict[WindowSize, int] = {}

    async def of(self, job: Job) -> WindowSize:
        identity = (job.folder.dataset, job.folder.sparse, job.window_months)
        if identity not in self._sizes:
            note = await self._destination.get_state(state_name(job))
            recalled = WindowSize(starting_months(job, note, self._clock.now()))
            if self._sizes.setdefault(identity, recalled) is recalled and not job.window_months:
                self._noted_months[recalled] = recalled.months
        return self._sizes[identity]

    async def remember(self, job: Job, size: WindowSize) -> None:
        if self._noted_months.get(size, size.months) != size.months:
            self._noted_months[size] = size.months
            note = {"months": size.months, "learnt_at": self._clock.now()}
            await self._destination.set_state(state_name(job), note)
