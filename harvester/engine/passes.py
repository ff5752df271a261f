"""One pass over one account's jobs. It wires the stages together, and decides nothing itself."""

import math
from dataclasses import dataclass

from harvester.clock import Clock
from harvester.concurrency import TaskGroup, for_each
from harvester.config.model import Config, Scope
from harvester.datasets.model import Folder
from harvester.engine.claims import Claims, Known
from harvester.engine.fetch.fetcher import Fetcher
from harvester.engine.fetch.listings import Listings
from harvester.engine.fetch.quotas import remembering_quotas
from harvester.engine.fetch.routing import Router
from harvester.engine.fetch.window_size import WindowSizes
from harvester.engine.plan.discovery import Discovery, is_listing
from harvester.engine.plan.planner import Planner, jobs_by_folder, partitions_of
from harvester.engine.plan.refresh import Forced, RefreshPolicy, with_refresh
from harvester.engine.results.notes import client_notes, job_notes
from harvester.engine.results.stats import Observer, Stats
from harvester.engine.results.summary import Stored, Summary
from harvester.engine.scheduler import Scheduler
from harvester.engine.session import Session
from harvester.engine.work import Task
from harvester.periods import ALWAYS
from harvester.store.ledger import JOB_FOLDERS
from harvester.store.model import Terms

_UNFINISHED_REFRESHES = "refreshes"


@dataclass(frozen=True)
class PassOptions:
    """How a pass differs from a plain run."""

    refresh: bool = False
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
        self._refresh = options.refresh
        jobs = config.jobs_of(client.account)
        self._jobs = [job for job in jobs if config.scope.has_folder(job.folder)]
        self._folders = jobs_by_folder(self._jobs)
        self.stats = stats = Stats(client.account.name, config.output, observer)

        self._forced: list[Forced] = []  # read from the ledger as the pass begins
        self._policy = policy = RefreshPolicy(
            config.refresh, clock.now(), self._forced, options.backoff_seconds
        )
        self._planner = Planner(policy, config.scope, recent_first=options.recent_first)
        self.claims = Claims(destination, config, policy, stats)
        named = {profile for job in jobs for profile in job.named_profiles}
        router = Router(session.paginators, stats, named, lambda: self._discovery)
        self._sizes = WindowSizes(destination, clock)
        self._fetcher = Fetcher(router, self._sizes, destination, stats, clock, policy.late_days)
        self._listings = Listings(self._fetcher, destination, policy)
        self._discovery: Discovery = Discovery(self._listings, self._today, config.http.concurrency)
        self._schedulers = {
            service: Scheduler(client.service(service), self._deadline, clock)
            for service in dict.fromkeys(folder.dataset.service for folder in self._folders)
        }

    async def run(self) -> None:
        folders, destination = list(self._folders), self._destination
        await self._begin(folders)
        quotas = remembering_quotas(self._client, destination, self._clock)
        try:
            async with quotas, self._discovery, TaskGroup() as group:
                for scheduler in self._schedulers.values():
                    group.start(scheduler.run(self._handle))
                await for_each(folders, self._plan, len(folders))
                for scheduler in self._schedulers.values():
                    scheduler.close()
        finally:
            held_files = await destination.flush()
        for path in held_files:
            self.stats.held_open(path)
        for job, failure in self._discovery.failures.values():
            self.stats.failed(job.folder.name, "job", job.period(self._today) or ALWAYS, failure)
        await self._finish(folders)

    async def _begin(self, folders: list[Folder]) -> None:
        refresh, now, destination = self._config.refresh, self._policy.now, self._destination
        self.stats.summary.folders.update((folder.name, Stored()) for folder in folders)
        self._client.begin_pass(self.stats.request)
        self._forced += map(
            Forced.from_state, await destination.get_state(_UNFINISHED_REFRESHES) or ()
        )
        if self._refresh:
            self._forced[:] = with_refresh(self._forced, self._config.scope, now)
            await self._remember(self._forced)
        if not self._config.scope.folders:
            await destination.set_state(JOB_FOLDERS, [folder.name for folder in folders])
        await destination.audit(folders, now)
        await destination.begin(folders, Terms(now, refresh.settle_days, refresh.recheck_days))

    async def _finish(self, folders: list[Folder]) -> None:
        scope = self._config.scope
        if not self._listings.has_failed:
            lists = () if scope.folders else self._listings.folders
            await self._destination.planned({*filter(is_listing, folders), *lists})
        if self._forced and self.stats.done == self.stats.planned:
            await self._remember([f for f in self._forced if scope not in (Scope(), f.scope)])
        await self._destination.finish(folders)

    async def _remember(self, unfinished: list[Forced]) -> None:
        await self._destination.set_state(_UNFINISHED_REFRESHES, [f.as_state() for f in unfinished])

    async def _plan(self, folder: Folder) -> None:
        jobs = self._folders[folder]
        async for partitions in partitions_of(jobs, self._discovery, self._today):
            await self._schedule(await self.claims.take(folder, partitions))
        await self.claims.record_moves(folder, self._discovery.askers)
        await self._schedule(await self.claims.follow_leavers(folder, jobs))
        # A list that failed hides keys that are still wanted. A list's own folder has more to come.
        is_known = not self._listings.has_failed or not any(job.reads_lists for job in jobs)
        if is_known and not is_listing(folder):
            await self._destination.planned([folder])

    async def _schedule(self, known: Known) -> None:
        """All at once, so that every profile has its share from the start."""
        for batch in self._planner.batches(known):
            size = await self._sizes.of(batch.job)
            self.stats.planned += batch.key_days
            scheduler = self._schedulers[batch.job.folder.dataset.service]
            scheduler.add(batch.priority, batch.profile, batch.tasks(size.current_months))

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
            *self.claims.notes(),
            # After a list has failed, that it showed nothing is no news.
            *(() if self._listings.has_failed else self._discovery.notes),
            *job_notes(self._jobs, self._today, self.stats),
            *client_notes(self._client, self.stats, self._clock.now()),
        ]
        return summary
