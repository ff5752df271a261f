"""A checked config. It says where secrets are, and holds none."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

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
    trace: Path | None = None  # from --trace, not from the file

    @property
    def environment(self) -> str:
        return self.accounts[0].environment

    def jobs_of(self, account: Account) -> tuple[Job, ...]:
        return tuple(job for job in self.jobs if job.account == account.name)

    def working_accounts(self, only: str | None = None) -> tuple[Account, ...]:
        """The accounts that have jobs, or just the one named."""
        names = [account.name for account in self.accounts]
        if only is not None and only not in names:
            raise ConfigError(
                f"{self.path}: no account is named '{only}'. Use one of: {', '.join(names)}."
            )
        return tuple(a for a in self.accounts if self.jobs_of(a) and only in (None, a.name))
