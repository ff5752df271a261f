"""What a store holds, from its ledgers. Safe while a harvest runs."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from harvester.datasets.model import Folder
from harvester.periods import BRASILIA, subtract
from harvester.store.freshness import Freshness
from harvester.store.model import FailedFetch
from harvester.store.reader import StoreReader


@dataclass
class FolderStatus:
    """Counts are of shards: a key's month, or a key of a registry."""

    folder: str
    dataset: str
    keys: int
    rows: int
    bytes: int
    stored: int
    empty: int
    provisional: int
    failed: int
    pending: int  # wanted, and not wholly fetched; includes the failed
    first_day: date | None
    last_day: date | None
    last_fetched_at: datetime | None


@dataclass
class StoreStatus:
    """What `harvester status` shows."""

    format_version: int
    environment: str
    compression: str
    datasets: list[FolderStatus]
    failures: list[FailedFetch]


def read_status(root: Path) -> StoreStatus:
    store = StoreReader(root)
    failures = {folder: store.failures(folder.name) for folder in store.folders()}
    return StoreStatus(
        store.catalog.format_version,
        store.catalog.environment,
        store.catalog.compression,
        [_folder_status(store, folder, failed) for folder, failed in failures.items()],
        [each for failed in failures.values() for each in failed],
    )


def _folder_status(store: StoreReader, folder: Folder, failures: list[FailedFetch]) -> FolderStatus:
    totals = store.ask_all(lambda ledger: ledger.totals(folder.name))
    fetched = [each for each in totals if each.keys]
    is_series = folder.dataset.series is not None
    dated = fetched if is_series else []
    everything = Freshness(None, fresh_after=0)
    keys = pending = lost = 0
    for history, gone in store.histories(folder.name):
        keys += 1
        lost += gone
        done = everything.trusted(history.fetches)
        missing = [span for wanted in history.wanted for span in subtract(wanted, done)]
        pending += sum(span.months for span in missing) if is_series else bool(missing)
    latest = max((round(each.last_fetched_at) for each in fetched), default=None)
    return FolderStatus(
        folder=folder.name,
        dataset=folder.dataset.name,
        keys=keys,
        rows=sum(each.rows for each in totals),
        bytes=sum(each.bytes for each in totals),
        stored=sum(each.shards for each in totals) - lost,
        empty=sum(each.empty for each in totals),
        provisional=sum(each.provisional for each in totals),
        failed=sum(failed.span.months if is_series else 1 for failed in failures),
        pending=pending,
        first_day=min((date.fromordinal(each.first_day) for each in dated), default=None),
        last_day=max((date.fromordinal(each.last_day) for each in dated), default=None),
        last_fetched_at=datetime.fromtimestamp(latest, BRASILIA) if latest else None,
    )
