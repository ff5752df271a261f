"""What the jobs want of each key, with no day wanted twice."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from harvester.config.model import Job
from harvester.datasets.model import Folder
from harvester.periods import Span, subtract


@dataclass(frozen=True, slots=True)
class Route:
    """A key, and how to ask for it."""

    code: str
    profiles: tuple[str, ...]  # tried in turn until one has data
    spare_profiles: tuple[str, ...] = ()  # tried last; the account may well not represent them
    relations: tuple[tuple[str, str], ...] = ()  # (profile, its relation to the key)
    companion: str | None = None


@dataclass(slots=True)
class Partition:
    job: Job
    route: Route
    span: Span
    last_profile: str | None = None  # the profile that last got data

    @property
    def folder(self) -> Folder:
        return self.job.folder

    @property
    def key(self) -> str:
        return self.route.code


class Task(NamedTuple):
    """One request, if all goes well. Several wants make a batch, and differ only in their key."""

    wants: tuple[Partition, ...]
    span: Span

    @property
    def key_days(self) -> int:
        """Its weight in the progress bar. A registry's period is no measure of the work."""
        return len(self.wants) * (self.span.days if self.wants[0].folder.dataset.series else 1)


class Wants:
    """Gives each day of each key to the first job that wants it."""

    def __init__(self, today: date) -> None:
        self._today = today
        self._taken: dict[tuple[str, str], list[Partition]] = {}

    def add(self, job: Job, routes: Iterable[Route]) -> list[Partition]:
        period = job.period(self._today)
        if period is None:
            return []
        added: list[Partition] = []
        for route in routes:
            taken = self._taken.setdefault((job.folder.name, route.code), [])
            for earlier in taken:
                if earlier.span.overlap(period):
                    # If the earlier job's profile gets nothing, this one's is tried.
                    profiles = tuple(dict.fromkeys(earlier.route.profiles + route.profiles))
                    earlier.route = replace(earlier.route, profiles=profiles)
            new = [
                Partition(job, route, span) for span in subtract(period, (w.span for w in taken))
            ]
            taken += new
            added += new
        return added


def listed_routes(job: Job) -> list[Route]:
    """The job's keys that can be asked for with no discovery."""
    if job.keys is None:
        return []
    ready = (key for key in job.keys if key.profile or not job.all_profiles)
    return [Route(key.code, (key.profile,) if key.profile else job.profiles) for key in ready]
