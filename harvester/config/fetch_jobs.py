"""Makes the jobs for one `fetch`, taking from a config's jobs who asks and how."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from harvester.comma_lists import split_unknown_codes
from harvester.config.codes import TEXT_KINDS, clean_code
from harvester.config.jobs import LISTED_KINDS
from harvester.config.lists import read_list
from harvester.config.model import Config, Job, Listed
from harvester.config.schema import suggest
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.datasets.request import KeyKind
from harvester.datasets.timing import REGISTRY_START
from harvester.errors import ConfigError


@dataclass(frozen=True)
class FetchQuestion:
    """What a user asks `fetch` for."""

    dataset: str  # or the folder of one of the config's jobs
    codes: tuple[str, ...] = ()  # as typed: each is a code, or codes joined by commas
    codes_file: Path | None = None
    start: date | None = None
    end: date | None = None
    profile: str | int | None = None
    account: str | None = None


def jobs_for(question: FetchQuestion, config: Config) -> tuple[Job, ...]:
    accounts = {account.name for account in config.working_accounts(question.account)}
    if not (jobs := [job for job in config.jobs if job.account in accounts]):
        raise ConfigError(f"{config.path}: the account '{question.account}' has no job to go by.")
    own = [job for job in jobs if job.folder.name.lower() == question.dataset.lower()]
    askers = own or _lent_to(question.dataset.lower(), jobs, config)
    folder = askers[0].folder
    if listed := list(_listed(question, folder)):
        keys_by_job = _share_out(listed, askers, own or jobs)
        askers = [replace(job, keys=keys) for job, keys in keys_by_job if keys]
    elif folder.kind in LISTED_KINDS and not own:
        raise ConfigError(f"No job is for {folder.name}, so name its {folder.kind} with --points.")
    if question.profile is not None:
        askers = [_asked_by(job, question.profile, listed) for job in askers]
    return tuple(dict.fromkeys(_dated(job, question) for job in askers))


def _lent_to(name: str, jobs: Sequence[Job], config: Config) -> list[Job]:
    """The same accounts and profiles, asking for a dataset that none of the jobs is for."""
    if name not in DATASETS:
        known = {*DATASETS, *(job.folder.name for job in jobs)}
        raise ConfigError(f"There is no dataset '{name}'. {suggest(name, known)}")
    folder = Folder.plain(DATASETS[name])
    if folder.dataset.selectors:
        raise ConfigError(f"{config.path} needs a job for {name}, to say which part is wanted.")
    series = folder.dataset.series
    if series and series.obeys_hour_label and any(j.folder.hour_label == "end" for j in jobs):
        folder = replace(folder, hour_label="end")
    keys = (Listed(folder.key.only, None),) if folder.kind is KeyKind.PERIOD else None
    return [
        Job(
            folder=folder,
            account=job.account,
            profiles=_profiles(job),
            all_profiles=job.all_profiles,
            companies=job.companies,
            keys=keys,
            start=REGISTRY_START,
            end=None,
            window_months=job.window_months,
            has_dates=False,
        )
        for job in jobs
    ]


def _profiles(job: Job) -> tuple[str, ...]:
    """A job that names none has one in each row of its list."""
    return job.profiles or tuple(dict.fromkeys(k.profile for k in job.keys or () if k.profile))


def _listed(question: FetchQuestion, folder: Folder) -> Iterator[Listed]:
    kind = folder.kind
    if (question.codes or question.codes_file) and kind not in LISTED_KINDS:
        raise ConfigError(f"{folder.name} is not asked for by code. Leave out the points.")
    for text in question.codes:
        codes = split_unknown_codes(text) if kind in TEXT_KINDS else text.split(",")
        for code in list(filter(None, codes)) or [""]:  # text with no code in it is refused
            yield Listed(_clean(kind, code), None)
    if question.codes_file:
        yield from read_list(question.codes_file, kind)


def _clean(kind: KeyKind, code: object) -> str:
    try:
        return clean_code(kind, code)
    except ValueError as error:
        raise ConfigError(f"Among the {kind}, {error}.") from None


def _share_out(
    listed: Sequence[Listed], askers: Sequence[Job], originals: Sequence[Job]
) -> Iterator[tuple[Job, tuple[Listed, ...]]]:
    """A code goes to the jobs that list it or may discover it, or else to them all."""
    kind = askers[0].folder.kind
    lists = [dict(job.keys or ()) if job.folder.kind is kind else {} for job in originals]
    shares: list[list[Listed]] = [[] for _ in askers]
    for code, profile in {each.code: each for each in listed}.values():
        places = [n for n, its in enumerate(lists) if code in its] or list(range(len(askers)))
        if len(accounts := {askers[n].account for n in places}) > 1:
            raise ConfigError(
                f"Say which account asks for {code} with --account: {', '.join(sorted(accounts))}."
            )
        places += (n for n, j in enumerate(originals) if not j.keys and j.account in accounts)
        for n in set(places):
            shares[n].append(Listed(code, profile or lists[n].get(code)))
    for job, share in zip(askers, shares, strict=True):
        yield replace(job, profiles=_profiles(job)), tuple(share)


def _asked_by(job: Job, profile: str | int, listed: Sequence[Listed]) -> Job:
    """It overrides the config, but not a profile in the user's own list."""
    given = dict(listed)
    keys = job.keys and tuple(Listed(code, given.get(code)) for code, _ in job.keys)
    profiles = (_clean(KeyKind.PROFILES, profile),)
    return replace(job, profiles=profiles, all_profiles=False, companies=None, keys=keys)


def _dated(job: Job, question: FetchQuestion) -> Job:
    start, end, dataset = question.start, question.end, job.folder.dataset
    if start is None and (dataset.series or dataset.needs_start) and not dataset.current_by_default:
        raise ConfigError(f"Say which days of {job.folder.name} with --month, or with --start.")
    if start or end:
        return replace(job, start=start or REGISTRY_START, end=end, has_dates=True)
    return job
