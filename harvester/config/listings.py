"""The listings that a job's keys come from. Each is itself a job, with the same dates."""

import re
from collections.abc import Iterator
from dataclasses import replace

from harvester.config.model import Job, Listed
from harvester.datasets import LISTED_BY
from harvester.datasets.agents import AGENTS_BY_CNPJ, OWN_AGENT
from harvester.datasets.model import Dataset, Folder
from harvester.datasets.request import KeyKind
from harvester.failures import Cause, Failure

_FILE_FOR = {
    **{kind: kind.value for kind in set(KeyKind) - {KeyKind.EVENTS, KeyKind.TABLES}},
    KeyKind.AGENTS: KeyKind.PROFILES.value,  # they are listed for their profiles' sake
}


def listing_jobs(job: Job, kind: KeyKind) -> tuple[Job, ...]:
    """The jobs whose records reveal the keys of this kind that `job` needs."""
    if kind is KeyKind.PROFILES and not job.all_profiles:
        return ()
    if kind is not KeyKind.AGENTS:
        return (_listing_job(job, listing_folder(LISTED_BY[kind], job.folder)),)
    if job.companies:
        return (_listing_job(job, AGENTS_BY_CNPJ),)
    own = replace(job, all_profiles=False)  # the represented represent no one for us
    return _listing_job(own, Folder.plain(LISTED_BY[kind])), _listing_job(own, OWN_AGENT)


def every_listing_job(job: Job) -> Iterator[Job]:
    """Those that the job reads, and those that they read in turn."""
    kinds = [job.folder.kind] if job.discovers_keys else []
    if job.all_profiles:
        kinds.append(KeyKind.PROFILES)
    if isinstance(per := job.folder.key.per, KeyKind):
        kinds.append(per)
    for kind in dict.fromkeys(kinds):
        for listing in listing_jobs(job, kind):
            yield listing
            yield from every_listing_job(listing)


def listing_folder(listing: Dataset, asker: Folder) -> Folder:
    """A listing takes the filters that it shares with its asker, and is named after them."""
    plain = Folder.plain(listing)
    shared = {each.name for each in listing.filters if each is not listing.version}
    taken = {name: value for name, value in asker.filters if name in shared and value}
    words = (name if value is True else str(value) for name, value in taken.items())
    name = re.sub(r"\W", "-", "_".join((listing.name, *words)).lower())
    return replace(plain, name=name, filters=tuple(sorted((dict(plain.filters) | taken).items())))


def as_denied_listing(failure: Failure, dataset: Dataset) -> Failure:
    """CCEE may deny a listing and still answer for the keys, so the user's own list is a way on."""
    kinds = [kind for kind in dataset.reveals if LISTED_BY[kind] is dataset]
    names = [_FILE_FOR[kind] for kind in kinds if kind in _FILE_FOR]
    is_denial = failure.cause in (Cause.DENIED, Cause.FORBIDDEN) and failure.is_from_ccee
    if not is_denial or not names:
        return failure
    lists = " or ".join(f'`{name}_file` in place of `{name} = "all"`' for name in names)
    message = f"the listing is denied ({failure.message})"
    remedy = f"Give the jobs your own list: {lists}. To have the listing back, ask CCEE's support."
    return Failure(failure.cause, message, failure.code, failure.transaction_id, remedy)


def _listing_job(job: Job, folder: Folder) -> Job:
    keys: tuple[Listed, ...] | None = None
    if folder.kind is KeyKind.PERIOD:
        keys = (Listed(folder.key.only, None),)
    elif job.companies and job.companies.kind is folder.kind:
        keys = job.companies.keys
    # A list file may name each key's profile, and the job none.
    profiles = job.profiles or tuple(key.profile for key in job.keys or () if key.profile)[:1]
    is_by_profile = folder.kind not in (KeyKind.AGENTS, KeyKind.CNPJS, KeyKind.PERIOD)
    return replace(
        job,
        folder=folder,
        keys=keys,
        profiles=profiles,
        all_profiles=job.all_profiles and is_by_profile,
        selection=tuple(each for each in job.selection if each[0] in folder.dataset.selectors),
        has_dates=True,
        window_months=None,
    )
