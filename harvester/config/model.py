"""A checked config. It says where secrets are, and holds none."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from harvester.comma_lists import possible_codes, split_codes
from harvester.config.secrets import Secret
from harvester.datasets import LISTED_BY
from harvester.datasets.model import Folder
from harvester.datasets.request import KeyKind, Selector
from harvester.datasets.timing import Validity
from harvester.errors import ConfigError
from harvester.periods import ALWAYS, DAY, Span, between


@dataclass(frozen=True)
class Quota:
    """How many requests a service takes in any window of so many seconds."""

    requests: float = 600
    seconds: float = 60


@dataclass(frozen=True)
class Account:
    """One login at one environment."""

    name: str
    url: str
    environment: str
    username: str
    password: Secret
    certificate: Path | None
    private_key: Path | None
    certificate_password: Secret | None
    ca_file: Path | None
    quota: Quota
    origin: str  # the file and table that define it, for messages


class Listed(NamedTuple):
    """A code that the user named, and the profile to ask for it with, if they said."""

    code: str
    profile: str | None


class Companies(NamedTuple):
    """Agents or CNPJs that a job names in place of their profiles."""

    kind: KeyKind
    keys: tuple[Listed, ...]


@dataclass(frozen=True)
class Job:
    """What to harvest into one folder: whose keys, and which days."""

    folder: Folder
    account: str
    profiles: tuple[str, ...]
    all_profiles: bool  # then `profiles` holds only the account's own
    keys: tuple[Listed, ...] | None  # None: all that discovery finds
    start: date
    end: date | None  # None: yesterday
    window_months: int | None  # None: learnt
    has_dates: bool = True  # the user gave a start or an end
    companies: Companies | None = None  # "all" reaches only these, and not the represented
    selection: tuple[tuple[Selector, tuple[str, ...]], ...] = ()

    @property
    def discovers_keys(self) -> bool:
        """Whether it reads CCEE's lists: for its keys, or to learn whose its keys are."""
        kind = self.folder.kind
        if self.keys is None:
            return True
        unassigned = any(listed.profile is None for listed in self.keys)
        # Trying each profile costs less than reading each one's monthly lists.
        has_registry = kind in LISTED_BY and not LISTED_BY[kind].series
        return self.all_profiles and unassigned and has_registry and kind is not KeyKind.AGENTS

    @property
    def reads_lists(self) -> bool:
        """Whether some of its work is unknown until CCEE's lists have been read."""
        return self.discovers_keys or self.all_profiles or isinstance(self.folder.key.per, KeyKind)

    @property
    def named_profiles(self) -> set[str]:
        return {*self.profiles, *(key.profile for key in self.keys or () if key.profile)}

    def period(self, today: date) -> Span | None:
        """The days that the job wants by now, if any."""
        timing = self.folder.dataset.timing
        if self.folder.dataset.current_by_default and not self.has_dates:
            return ALWAYS if isinstance(timing, Validity) else timing.widen(Span(today, today))
        last = self.end or today - DAY
        if isinstance(timing, Validity):
            return between(self.start, last) if timing.dated else ALWAYS
        span = between(self.start, min(last, today) if timing.measured else last)
        return timing.widen(span) if span else None


@dataclass(frozen=True)
class Http:
    """The [http] table."""

    timeout_seconds: float = 120
    max_attempts: int = 6
    concurrency: int = 32


@dataclass(frozen=True)
class Refresh:
    """The [refresh] table: when stored answers are asked for again."""

    settle_days: int = 60
    every_hours: float = 24
    recheck_days: float | None = 90  # None: never


@dataclass(frozen=True)
class WorkerSettings:
    """The [worker] table."""

    interval_seconds: float = 900
    listen: tuple[str, int] | None = None


@dataclass(frozen=True)
class Load:
    """A database or a Parquet folder to keep up to date."""

    to: str | Path  # a URL, or a local folder
    password: Secret | None = None
    datasets: tuple[str, ...] = ()  # none: every folder


@dataclass(frozen=True)
class Scope:
    """The part of the jobs' work that one run does. An empty field leaves nothing out."""

    folders: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()  # in capitals, as typed: each a code, or codes joined by commas
    span: Span = ALWAYS

    def has_folder(self, folder: Folder) -> bool:
        return not self.folders or folder.name in self.folders

    def days_of(self, folder: Folder, key: str, wanted: Span) -> Span | None:
        """The part of a key's wanted days that is within the scope."""
        if not self.has_folder(folder):
            return None
        if self.codes and self._typed.isdisjoint(folder.kind.names_of(key)):
            return None
        if series := folder.dataset.series:
            days = self.span.overlap(wanted)
            return days and series.widen(days).overlap(wanted)
        is_timeless = wanted == ALWAYS and self.span != ALWAYS
        return wanted if self.span.overlap(wanted) and not is_timeless else None

    def codes_not_among(self, names: Collection[str]) -> list[str]:
        typed = (code for text in self.codes for code in split_codes(text, names))
        return [code for code in typed if code not in names]

    @cached_property
    def _typed(self) -> frozenset[str]:
        return frozenset(code for text in self.codes for code in possible_codes(text))


@dataclass(frozen=True)
class Config:
    """A whole config file."""

    path: Path
    output: Path
    compression: str | None  # None: whatever the store has
    accounts: tuple[Account, ...]
    jobs: tuple[Job, ...]
    http: Http
    refresh: Refresh
    worker: WorkerSettings
    loads: tuple[Load, ...] = ()
    scope: Scope = Scope()
    trace: Path | None = None  # from --trace, not from the file

    @property
    def environment(self) -> str:
        return self.accounts[0].environment

    def jobs_of(self, account: Account) -> tuple[Job, ...]:
        return tuple(job for job in self.jobs if job.account == account.name)

    def jobs_for(self, folder: str) -> tuple[Job, ...]:
        if jobs := tuple(job for job in self.jobs if job.folder.name == folder):
            return jobs
        names = ", ".join(sorted({job.folder.name for job in self.jobs}))
        raise ConfigError(f"{self.path}: no job is for '{folder}'. Use one of: {names}.")

    def working_accounts(self, only: str | None = None) -> tuple[Account, ...]:
        """The accounts that have jobs, or just the one named."""
        names = [account.name for account in self.accounts]
        if only is not None and only not in names:
            raise ConfigError(
                f"{self.path}: no account is named '{only}'. Use one of: {', '.join(names)}."
            )
        return tuple(a for a in self.accounts if self.jobs_of(a) and only in (None, a.name))
