"""What a run would ask for, worked out from the config and the store alone."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import timedelta

from harvester.clock import Clock
from harvester.concurrency import task_group
from harvester.config.model import Account, Config, Job
from harvester.datasets.model import Folder
from harvester.engine.fetch.pagination import PAGE_SIZES
from harvester.engine.fetch.window_size import note_name, starting_months
from harvester.engine.plan.discovery import Discovery, is_listing
from harvester.engine.plan.refresh import Batch, RefreshPolicy, in_batches
from harvester.engine.work import Partition, Route, Wants, listed_routes
from harvester.records import Record
from harvester.store.catalog import find_catalog
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger
from harvester.store.model import History
from harvester.store.owners import Owners
from harvester.store.reader import open_ledger, trusted_records

_PACE = 0.965  # the share of the quota that a run uses
_GZIP_RATIO = 10
_ROWS_A_REGISTRY_KEY = 3


@dataclass
class FolderEstimate:
    folder: str
    dataset: str
    keys: int = 0
    requests: int = 0
    requests_if_monthly: int = 0  # should CCEE refuse longer periods
    seconds: float = 0
    rows: int = 0
    bytes: int = 0


@dataclass
class Estimate:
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
        self._wants = Wants(self._today)
        self._seconds = defaultdict[tuple[object, bool], float](float)

    async def run(self) -> None:
        async with task_group() as group:
            discovery = Discovery(self._read_list, group, self._today, width=1)
            for job in self._jobs:
                self._plan(job, listed_routes(job), discovery)
            for job in self._jobs:
                async for routes in discovery.routes(job):
                    self._plan(job, routes, discovery)
        whole = self._whole
        for (_, monthly), seconds in self._seconds.items():
            whole.seconds_if_monthly = max(whole.seconds_if_monthly, round(seconds, 1))
            whole.seconds = max(whole.seconds, 0 if monthly else round(seconds, 1))

    def _plan(self, job: Job, routes: Iterable[Route], discovery: Discovery) -> None:
        self._entry(job.folder)
        wants = self._wants.add(job, routes)
        if is_listing(job.folder):
            for want in wants:
                discovery.listing(want)
        elif wants:
            owners, name = Owners(self._layout, job.folder.name).read(), self._account.name
            self._count(job, [want for want in wants if owners.get(want.key, name) == name])

    async def _read_list(self, want: Partition, show: Callable[[Iterable[Record]], None]) -> None:
        self._count(want.job, [want])
        shard = ShardId(want.folder.name, want.key, "")
        if self._ledger and self._ledger.fetches(shard.folder, shard.key):
            show(trusted_records(self._layout, self._ledger, shard) or ())
        elif any(job.all_profiles or job.keys is None for job in self._jobs):
            self._whole.lists_not_fetched += 1

    def _count(self, job: Job, wants: list[Partition]) -> None:
        entry, ledger = self._entry(job.folder), self._ledger
        entry.keys += len(wants)
        months = starting_months(job, ledger and ledger.get_state(note_name(job)), self._policy.now)
        needs = []
        for want in wants:
            history = ledger.history(job.folder.name, want.key) if ledger else History([], [], [])
            if spans := self._policy.needed(want, history):
                needs.append(Batch((want,), tuple(spans)))
        # Most keys need the same days, so each shape is worked out once.
        batches = list(in_batches(needs))
        shapes = {(len(need.wants), need.spans): need for need in batches}
        for shape, times in Counter((len(need.wants), need.spans) for need in batches).items():
            requests, rows = _requests_and_rows(shapes[shape], months)
            monthly, _ = _requests_and_rows(shapes[shape], 1)
            self._add(job.folder, requests * times, monthly * times, rows * times)

    def _add(self, folder: Folder, requests: int, monthly: int, rows: int) -> None:
        entry, quota = self._entry(folder), self._account.quota
        seconds_each = quota.seconds / quota.requests / _PACE
        entry.requests += requests
        entry.requests_if_monthly += monthly
        entry.seconds = round(entry.seconds + requests * seconds_each, 3)
        entry.rows += rows
        shrink = _GZIP_RATIO if self._layout.compression == "gzip" else 1
        entry.bytes += rows * _row_bytes(folder) // shrink
        self._seconds[folder.dataset.service, False] += requests * seconds_each
        self._seconds[folder.dataset.service, True] += monthly * seconds_each

    def _entry(self, folder: Folder) -> FolderEstimate:
        entries = self._whole.datasets
        if not any(entry.folder == folder.name for entry in entries):
            entries.append(FolderEstimate(folder.name, folder.dataset.name))
        return next(entry for entry in entries if entry.folder == folder.name)


def _requests_and_rows(need: Batch, months: int) -> tuple[int, int]:
    folder = need.wants[0].folder
    series, requests, all_rows = folder.dataset.series, 0, 0
    for task in need.tasks(lambda: months):
        rows = _ROWS_A_REGISTRY_KEY
        if series and not folder.sparse:
            rows = math.ceil(timedelta(task.span.days) / series.step)
        rows *= len(task.wants)
        requests += math.ceil(rows / PAGE_SIZES[0]) if folder.dataset.paged else 1
        all_rows += rows
    return requests, all_rows


def _row_bytes(folder: Folder) -> int:
    """A name and a value a field, for the share of the fields that a row usually has."""
    return round(0.6 * sum(len(each.name) + 16 for each in folder.dataset.record_fields))
