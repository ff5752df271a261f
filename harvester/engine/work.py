"""The units of work, from a key to a request. None changes once it is made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from harvester.config.model import Job
from harvester.datasets.model import Folder
from harvester.datasets.request import Parts
from harvester.periods import ALWAYS, Span


@dataclass(frozen=True, slots=True)
class Route:
    """A key, and who asks for it."""

    code: str
    profiles: tuple[str, ...]  # tried in turn until one has data
    spare_profiles: tuple[str, ...] = ()  # tried last; the account may well not represent them
    relations: tuple[tuple[str, str], ...] = ()  # (profile, its relation to the key)
    companion: str | None = None
    parts: Parts = ()
    span: Span | None = None  # the months in which it is known to exist, if that is known

    @property
    def askers(self) -> tuple[str, ...]:
        return self.profiles + self.spare_profiles

    def within(self, period: Span | None) -> Span | None:
        """The days of a job's period for which to ask."""
        return period.overlap(self.span) if period and self.span else period


@dataclass(frozen=True, slots=True)
class Partition:
    """One key's period. No day of a key is in two partitions."""

    job: Job  # the first that wants these days
    route: Route
    span: Span
    is_listed: bool = False  # some job names the key, as opposed to discovering it
    last_profile: str | None = None  # the one that got the newest rows, by the ledger
    blank: tuple[Span, ...] = ()  # days whose "no data" in the ledger is a second opinion

    @property
    def folder(self) -> Folder:
        return self.job.folder

    @property
    def key(self) -> str:
        return self.route.code

    @property
    def listed_code(self) -> str | None:
        """What the user typed for this key. For one with several parts, that is one of them."""
        if self.route.parts and self.job.keys:
            return dict(self.route.parts).get(self.folder.key.field)
        return self.key if self.is_listed else None


class Task(NamedTuple):
    """One request, if all goes well. Its partitions differ only in their key."""

    partitions: tuple[Partition, ...]
    span: Span

    @property
    def job(self) -> Job:
        return self.partitions[0].job

    @property
    def folder(self) -> Folder:
        return self.job.folder

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(partition.key for partition in self.partitions)

    @property
    def key_days(self) -> int:
        """Its weight in the progress bar. A registry's period is no measure of the work."""
        timing = self.folder.dataset.timing
        if self.folder.dataset.series:
            return len(self.partitions) * self.span.days
        is_monthly = timing.one_month_a_request and self.span != ALWAYS
        return len(self.partitions) * (self.span.months if is_monthly else 1)


class Priority(IntEnum):
    """The order in which a scheduler takes batches."""

    RECENT = 0
    BACKFILL = 1
    FAILED_BEFORE = 2
    RECHECK = 3


class Batch(NamedTuple):
    """Keys that share requests, and their due days."""

    partitions: tuple[Partition, ...]
    spans: tuple[Span, ...]
    priority: Priority = Priority.BACKFILL

    @property
    def job(self) -> Job:
        return self.partitions[0].job

    @property
    def profile(self) -> str:
        return self.partitions[0].route.profiles[0]

    @property
    def key_days(self) -> int:
        return sum(Task(self.partitions, span).key_days for span in self.spans)

    def tasks(self, window_months: Callable[[], int]) -> Iterator[Task]:
        """Newest first. The size is read for each task, as it may be learnt along the way."""
        timing = self.job.folder.dataset.timing
        for span in reversed(self.spans):
            rest: Span | None = span
            while rest:
                window = timing.newest_window(rest, window_months())
                yield Task(self.partitions, window)
                rest = rest.before(window.first)
