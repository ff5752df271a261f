"""What the jobs want of each key, with no day wanted twice."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from harvester.config.model import Job
from harvester.datasets.model import Folder
from harvester.periods import Span, subtract


@dataclass(frozen=True, slots=True)
class Lead:
    """A key, and how to ask for it."""

    code: str
    profiles: tuple[str, ...]  # tried in turn until one has data
    spare_profiles: tuple[str, ...] = ()  # tried last; the account may well not represent them
    relations: tuple[tuple[str, str], ...] = ()  # (profile, its relation to the key)
    companion: str | None = None


@dataclass(slots=True)
class Want:
    job: Job
    lead: Lead
    span: Span
    answers_to: str | None = None  # the profile that last got data

    @property
    def folder(self) -> Folder:
        return self.job.folder

    @property
    def key(self) -> str:
        return self.lead.code


class Task(NamedTuple):
    """One request, if all goes well. Several wants make a batch, and differ only in their key."""

    wants: tuple[Want, ...]
    span: Span

    @property
    def key_days(self) -> int:
        """Its weight in the progress bar. A registry's period is no measure of the work."""
        return len(self.wants) * (self.span.days if self.wants[0].folder.dataset.series else 1)


class Wants:
    """Gives each day of each key to the first job that wants it."""

    def __init__(self, today: date) -> None:
        self._today = today
        self._taken: dict[tuple[str, str], list[Want]] = {}

    def add(self, job: Job, leads: Iterable[Lead]) -> list[Want]:
        period = job.period(self._today)
        if period is None:
            return []
        added: list[Want] = []
        for lead in leads:
            taken = self._taken.setdefault((job.folder.name, lead.code), [])
            for earlier in taken:
                if earlier.span.overlap(period):
                    # If the earlier job's profile gets nothing, this one's is tried.
                    profiles = tuple(dict.fromkeys(earlier.lead.profiles + lead.profiles))
                    earlier.lead = replace(earlier.lead, profiles=profiles)
            new = [Want(job, lead, span) for span in subtract(period, (w.span for w in taken))]
            taken += new
            added += new
        return added


def listed_leads(job: Job) -> list[Lead]:
    """The job's keys that can be asked for with no discovery."""
    if job.keys is None:
        return []
    ready = (key for key in job.keys if key.profile or not job.all_profiles)
    return [Lead(key.code, (key.profile,) if key.profile else job.profiles) for key in ready]
