"""Loads a config, and checks what no single table can show."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from harvester.config.accounts import check_account
from harvester.config.document import read_document
from harvester.config.jobs import check_job
from harvester.config.listings import every_listing_job
from harvester.config.model import Account, Config, Http, Job, Load, Refresh, WorkerSettings
from harvester.config.place import Place
from harvester.config.schema import Document, WorkerTable, check_document
from harvester.config.targets import check_load
from harvester.errors import ConfigError
from harvester.limits import MAX_PLANNED_SHARDS


def load_config(path: Path, today: date) -> Config:
    document = check_document(read_document(path), str(path))
    accounts = [
        check_account(table, Place(path, f"[[account]] {number}"))
        for number, table in enumerate(document.account, 1)
    ]
    _check_accounts_agree(accounts)
    names = [account.name for account in accounts]
    places = [Place(path, f"[[job]] {number}") for number in range(1, len(document.job) + 1)]
    jobs = [check_job(t, names, place) for t, place in zip(document.job, places, strict=True)]
    _check_folders_agree(jobs, places)
    _check_size(jobs, places, today)
    return Config(
        path=path,
        output=Place(path).path(document.output),
        compression=document.compression,
        accounts=tuple(accounts),
        jobs=tuple(jobs),
        http=Http(**document.http.model_dump()),
        refresh=Refresh(**document.refresh.model_dump()),
        worker=_worker(document.worker, Place(path, "[worker]")),
        loads=_loads(document, path),
    )


def read_output(path: Path) -> Path:
    """Where a config's store is. Its lists are not read, so they need not be at hand."""
    return Place(path).path(check_document(read_document(path), str(path)).output)


def read_loads(path: Path) -> tuple[Load, ...]:
    return _loads(check_document(read_document(path), str(path)), path)


def _loads(document: Document, path: Path) -> tuple[Load, ...]:
    numbered = enumerate(document.load, 1)
    return tuple(check_load(table, Place(path, f"[[load]] {n}")) for n, table in numbered)


def _check_accounts_agree(accounts: Sequence[Account]) -> None:
    seen = set()
    for account in accounts:
        if account.name.casefold() in seen:
            raise ConfigError(
                f"{account.origin}, key 'name': two accounts are named '{account.name}'. "
                "Give each its own name."
            )
        seen.add(account.name.casefold())
        if account.environment != accounts[0].environment:
            raise ConfigError(
                f"{account.origin}, key 'environment': {account.environment} cannot share a store "
                f"with {accounts[0].environment}. Give it a config with another output."
            )


def _check_folders_agree(jobs: Sequence[Job], places: Iterable[Place]) -> None:
    discovered = (listing.folder for job in jobs for listing in every_listing_job(job))
    folders = {folder.name.casefold(): folder for folder in discovered}
    listings = set(folders)
    for job, place in zip(jobs, places, strict=True):
        name = job.folder.name
        other = folders.setdefault(name.casefold(), job.folder)
        if other != job.folder:
            user = '"all"' if name.casefold() in listings else "an earlier job"
            raise place.error(
                "folder",
                f"{user} fills the folder '{other.name}' with another dataset, filter, hour_label "
                f'or kind of key. Keep them apart with folder = "{name}_2".',
            )


def _check_size(jobs: Iterable[Job], places: Iterable[Place], today: date) -> None:
    shards = 0
    for job, place in zip(jobs, places, strict=True):
        period = job.period(today)
        months = period.months if period and job.folder.dataset.series else 1
        shards += len(job.keys or job.profiles) * months
        if shards > MAX_PLANNED_SHARDS:
            raise place.error(
                "start",
                f"the jobs come to {shards:,} shards, and the limit is {MAX_PLANNED_SHARDS:,}. "
                "Check the dates, or split the config.",
            )


def _worker(table: WorkerTable, place: Place) -> WorkerSettings:
    if table.listen is None:
        return WorkerSettings(table.interval_seconds)
    host, _, port = table.listen.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise place.error("listen", 'must be a host and a port, such as "127.0.0.1:9464".')
    return WorkerSettings(table.interval_seconds, (host.strip("[]"), int(port)))
