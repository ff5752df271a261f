"""One pass over one account's jobs. It wires the stages together, and decides nothing itself."""

import math
from dataclasses import dataclass

from harvester.clock import Clock
from harvester.concurrency import TaskGroup, for_each
from harvester.config.model import Config
from harvester.datasets.model import Folder
from harvester.engine.fetch.fetcher import Fetcher
from harvester.engine.fetch.listings import Listings
from harvester.engine.fetch.quotas import remembering_quotas
from harvester.engine.fetch.routing import Router
from harvester.engine.fetch.window_size import WindowSizes
from harvester.engine.plan.discovery import Discovery, is_listing
from harvester.engine.plan.ownership import Ownership
from harvester.engine.plan.planner import Planner, jobs_by_folder, partitions_of
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.results.notes import client_notes, job_notes
from harvester.engine.results.stats import Observer, Stats
from harvester.engine.results.summary import Stored, Summary
from harvester.engine.scheduler import Scheduler
from harvester.engine.session import Session
from harvester.engine.work import Batch, Partition, Task
from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS
from harvester.store.model import History
from harvester.store.names import MAX_NAME_LENGTH, name_for_key

_KEYS_A_CLAIM = 500


@dataclass(frozen=True)
class PassOptions:
    """How a pass differs from a plain run."""

    refresh_everything: bool = False
    backoff_seconds: float = 0  # work that keeps failing waits this long, then twice that...
    recent_first: bool = False
    backfill_seconds: float = math.inf  # after this, older work is left to the next pass


class Pass:
    """Plans what is due, and keeps each service's scheduler fed until it is done."""

    def __init__(
        self,
        session: Session,
        config: Config,
        options: PassOptions,
        clock: Clock,
        observer: Observer,
    ) -> None:
        self._client = client = session.client
        self._destination = destination = session.destination
        self._config = config
        self._clock = clock
        self._today = clock.today()
        self._began_at = clock.monotonic()
        self._deadline = self._began_at + options.backfill_seconds
        self._jobs = config.jobs_of(client.account)
        self._folders = jobs_by_folder(self._jobs)
        self.stats = stats = Stats(client.account.name, config.output, observer)

        self._policy = RefreshPolicy(
            config.refresh, clock.now(), options.refresh_everything, options.backoff_seconds
        )
        self._planner = Planner(self._policy, self._today, recent_first=options.recent_first)
        self._ownership = Ownership(config, self._today, stats)
        router = Router(session.paginators, stats, lambda: self._discovery)
        self._quotas = remembering_quotas(client, destination, clock)
        self._sizes = WindowSizes(destination, clock)
        self._fetcher = Fetcher(router, self._sizes, destination, stats, clock)
        listings = Listings(self._fetcher, destination, self._policy)
        self._discovery: Discovery = Discovery(listings, self._today, config.http.concurrency)
        self._schedulers = {
            service: Scheduler(client.service(service), self._deadline, clock)
            for service in dict.fromkeys(folder.dataset.service for folder in self._folders)
        }

    async def run(self) -> None:
        folders = list(self._folders)
        self.stats.summary.folders.update((folder.name, Stored()) for folder in folders)
        self._client.begin_pass(self.stats.request)
        await self._destination.audit(folders, self._clock.now())
        await self._destination.begin(folders, self._config.refresh.settle_days)
        try:
            async with self._quotas, self._discovery, TaskGroup() as group:
                for scheduler in self._schedulers.values():
                    group.start(scheduler.run(self._handle))
                await for_each(folders, self._plan, len(folders))
                for scheduler in self._schedulers.values():
                    scheduler.close()
        finally:
            held_files = await self._destination.flush()
        for path in held_files:
            self.stats.held_open(path)
        for job, failure in self._discovery.failures.values():
            self.stats.failed(job.folder.name, "job", job.period(self._today) or ALWAYS, failure)
        # A failed discovery hides keys that are still wanted.
        if not any(job.discovers_keys for job in self._jobs) or not self.stats.summary.failures:
            await self._destination.finish(folders)

    async def _plan(self, folder: Folder) -> None:
        async for partitions in partitions_of(self._folders[folder], self._discovery, self._today):
            storable = list(filter(self._is_storable, partitions))
            batches: list[Batch] = []
            for start in range(0, len(storable), _KEYS_A_CLAIM):
                known = await self._claim(folder, storable[start : start + _KEYS_A_CLAIM])
                batches += self._planner.batches(known)
            # Scheduled together, so that every profile has its share from the start.
            for batch in batches:
                await self._schedule(batch)

    def _is_storable(self, partition: Partition) -> bool:
        if len(name_for_key(partition.key)) <= MAX_NAME_LENGTH:
            return True
        failure = Failure(Cause.REFUSED, "the code is too long to name a file after")
        self.stats.failed(partition.folder.name, partition.key[:40], partition.span, failure)
        return False

    async def _claim(
        self, folder: Folder, partitions: list[Partition]
    ) -> list[tuple[Partition, History]]:
        """The partitions that are this account's to store, with what its ledger knows of them."""
        states = await self._destination.claim(folder, [(p.key, p.span) for p in partitions])
        ours = []
        for partition, (owner, history) in zip(partitions, states, strict=True):
            if owner == self.stats.account:
                ours.append((partition, history))
                self.stats.is_backing_off |= any(map(self._policy.is_backing_off, history.failures))
            else:
                self._ownership.leave(partition, owner)
        return ours

    async def _schedule(self, batch: Batch) -> None:
        size = await self._sizes.of(batch.job)
        self.stats.planned += batch.key_days
        scheduler = self._schedulers[batch.job.folder.dataset.service]
        scheduler.add(batch.priority, batch.profile, batch.tasks(lambda: size.months))

    async def _handle(self, task: Task) -> None:
        if is_listing(task.folder):  # discovery may need it too, and it is fetched once
            await self._discovery.listing(task.partitions[0]).whole()
        else:
            await self._fetcher.fetch(task)
        self.stats.done += task.key_days

    @property
    def has_more_to_do(self) -> bool:
        """It left backfill undone only to let recent data have its turn again."""
        return self._clock.monotonic() > self._deadline and self.stats.done < self.stats.planned

    def summarise(self, *, interrupted: bool) -> Summary:
        summary = self.stats.summary
        summary.seconds = round(self._clock.monotonic() - self._began_at, 3)
        summary.interrupted = interrupted
        summary.notes = [
            *self._destination.take_notes(),
            *self._ownership.notes(),
            *self._discovery.notes,
            *job_notes(self._jobs, self._today, self.stats),
            *client_notes(self._client, self.stats, self._clock.now()),
        ]
        return summary
