"""What a run would ask for, worked out from the config and the store alone."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta

from harvester.clock import Clock
from harvester.config.listings import every_listing_job
from harvester.config.model import Account, Config
from harvester.datasets.fields import Field
from harvester.datasets.model import Folder, Found
from harvester.engine.fetch.pagination import PAGE_SIZES
from harvester.engine.fetch.window_size import starting_months, state_name
from harvester.engine.plan.discovery import Discovery, by_shard, is_listing, revealed
from harvester.engine.plan.feed import Feed
from harvester.engine.plan.planner import Planner, jobs_by_folder, partitions_of
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.work import Batch, Partition
from harvester.store.audit import missing_months
from harvester.store.catalog import find_catalog
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger
from harvester.store.model import History
from harvester.store.owners import Owners
from harvester.store.reader import open_ledger, trusted_records

_PACE = 0.965  # the share of the quota that a run uses
_GZIP_RATIO = 10
_ROWS_A_REGISTRY_KEY = 3
_ITEMS_A_LIST = 4


@dataclass
class FolderEstimate:
    """What one folder still needs."""

    folder: str
    dataset: str
    keys: int = 0
    requests: int = 0
    requests_if_monthly: int = 0  # should CCEE refuse longer periods
    seconds: float = 0
    rows: int = 0
    bytes: int = 0
    is_known: bool = True  # if not, the figures leave out what "all" has yet to discover


@dataclass
class Estimate:
    """What a whole run would cost."""

    datasets: list[FolderEstimate] = field(default_factory=list)
    requests: int = 0
    seconds: float = 0  # of the busiest service, as they run side by side
    seconds_if_monthly: float = 0
    bytes: int = 0
    lists_not_fetched: int = 0  # what these reveal cannot be counted yet


async def estimate(config: Config, clock: Clock) -> Estimate:
    catalog = find_catalog(config.output)
    if catalog:
        catalog.check(config.output, config.environment, config.compression)
        catalog.admit(config.output, (job.folder for job in config.jobs))
    layout = Layout(config.output, catalog.compression if catalog else config.compression or "none")
    whole = Estimate()
    for account in config.working_accounts():
        with open_ledger(layout, account.name) as ledger:
            await _Estimator(config, account, layout, ledger, clock, whole).run()
    whole.requests = sum(each.requests for each in whole.datasets)
    whole.bytes = sum(each.bytes for each in whole.datasets)
    return whole


class _Estimator:
    def __init__(
        self,
        config: Config,
        account: Account,
        layout: Layout,
        ledger: Ledger | None,
        clock: Clock,
        whole: Estimate,
    ) -> None:
        self._jobs = config.jobs_of(account)
        self._account = account
        self._layout = layout
        self._ledger = ledger
        self._today = clock.today()
        self._policy = RefreshPolicy(config.refresh, clock.now())
        self._whole = whole
        self._missing: dict[str, dict[str, set[str]]] = {}
        self._planner = Planner(self._policy, config.scope)
        self._seconds = defaultdict[tuple[object, bool], float](float)

    async def run(self) -> None:
        async with Discovery(self, self._today, width=1) as discovery:
            for folder, jobs in jobs_by_folder(self._jobs).items():
                self._entry(folder)
                async for partitions in partitions_of(jobs, discovery, self._today):
                    self._plan(folder, partitions, discovery)
        whole = self._whole
        for (_, monthly), seconds in self._seconds.items():
            whole.seconds_if_monthly = max(whole.seconds_if_monthly, round(seconds, 1))
            whole.seconds = max(whole.seconds, 0 if monthly else round(seconds, 1))

    def _plan(self, folder: Folder, partitions: list[Partition], discovery: Discovery) -> None:
        if is_listing(folder):
            for partition in partitions:
                discovery.listing(partition)
        elif partitions:
            owners, name = Owners(self._layout, folder.name).read(), self._account.name
            self._count(folder, [p for p in partitions if owners.get(p.key, name) == name])

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        """As a `ListingSource`, it knows only the lists that are stored."""
        self._count(partition.folder, [partition])
        name, key, ledger = partition.folder.name, partition.key, self._ledger
        if ledger and ledger.fetches(name, key):
            for month, part in by_shard(partition):
                stored = trusted_records(self._layout, ledger, ShardId(name, key, month))
                feed.add(revealed(part, stored or ()))
        elif waiting := [job.folder for job in self._jobs if any(every_listing_job(job))]:
            self._whole.lists_not_fetched += 1
            for folder in (partition.folder, *waiting):
                self._entry(folder).is_known = False

    def _count(self, folder: Folder, partitions: list[Partition]) -> None:
        ledger = self._ledger
        self._entry(folder).keys += len({partition.key for partition in partitions})
        batches = self._planner.batches((each, self._history(each)) for each in partitions)
        # Most keys need the same days, so each shape is worked out once.
        shapes = defaultdict[object, list[Batch]](list)
        for batch in batches:
            shapes[id(batch.job), len(batch.partitions), batch.spans].append(batch)
        for alike in shapes.values():
            job, times = alike[0].job, len(alike)
            learnt = ledger and ledger.get_state(state_name(job))
            months = starting_months(job, learnt, self._policy.now)
            requests, rows = _requests_and_rows(alike[0], months)
            monthly, _ = _requests_and_rows(alike[0], 1)
            self._add(folder, requests * times, monthly * times, rows * times)

    def _history(self, partition: Partition) -> History:
        if not (ledger := self._ledger):
            return History([], [], [])
        if (name := partition.folder.name) not in self._missing:
            self._missing[name] = missing_months(self._layout, ledger, name)
        gone = self._missing[name].get(partition.key, ())
        return ledger.history(name, partition.key).without(gone)

    def _add(self, folder: Folder, requests: int, monthly: int, rows: int) -> None:
        entry, quota = self._entry(folder), self._account.quota
        seconds_each = quota.seconds / quota.requests / _PACE
        entry.requests += requests
        entry.requests_if_monthly += monthly
        entry.seconds = round(entry.seconds + requests * seconds_each, 3)
        entry.rows += rows
        shrink = _GZIP_RATIO if self._layout.compression == "gzip" else 1
        entry.bytes += rows * _row_bytes(folder.dataset.record_fields) // shrink
        self._seconds[folder.dataset.service, False] += requests * seconds_each
        self._seconds[folder.dataset.service, True] += monthly * seconds_each

    def _entry(self, folder: Folder) -> FolderEstimate:
        entries = self._whole.datasets
        if not any(entry.folder == folder.name for entry in entries):
            entries.append(FolderEstimate(folder.name, folder.dataset.name))
        return next(entry for entry in entries if entry.folder == folder.name)


def _requests_and_rows(batch: Batch, months: int) -> tuple[int, int]:
    folder = batch.job.folder
    series, requests, all_rows = folder.dataset.series, 0, 0
    for task in batch.tasks(lambda: months):
        rows = _ROWS_A_REGISTRY_KEY
        if series and not folder.sparse:
            rows = math.ceil(timedelta(task.span.days) / series.step)
        rows *= len(task.partitions)
        requests += math.ceil(rows / PAGE_SIZES[0]) if folder.dataset.paged else 1
        all_rows += rows
    return requests, all_rows


def _row_bytes(fields: Iterable[Field]) -> int:
    """A name and a value a field, for the share of the fields that a row usually has."""
    sizes = (0.6 * (len(f.name) + 16) + _ITEMS_A_LIST * _row_bytes(f.fields) for f in fields)
    return round(sum(sizes))
