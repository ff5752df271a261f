"""One pass over one account's jobs: plan what is needed, and keep every service's lane fed."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

from harvester.client.service import ServiceClient
from harvester.clock import Clock
from harvester.concurrency import task_group
from harvester.config.model import Config, Job
from harvester.datasets.model import Dataset
from harvester.engine.fetch.fetcher import TaskErrand
from harvester.engine.fetch.routing import Router
from harvester.engine.fetch.window_size import WindowSizes
from harvester.engine.fetch.windows import WindowSplitter
from harvester.engine.plan.discovery import Discovery, is_listing
from harvester.engine.plan.ownership import Ownership
from harvester.engine.plan.refresh import Batch, RefreshPolicy, in_batches
from harvester.engine.results.notes import client_notes, job_notes
from harvester.engine.results.stats import Observer, Stats
from harvester.engine.results.summary import Stored, Summary
from harvester.engine.scheduler import Priority, Scheduler
from harvester.engine.session import Session, folders_of
from harvester.engine.work import Partition, Route, Task, Wants, listed_routes
from harvester.failures import Cause, Failure
from harvester.periods import DAY, Span, month_start
from harvester.records import Record
from harvester.store.names import MAX_NAME_LENGTH, name_for_key

_KEYS_A_SURVEY = 500
_MOST_RECENT_DAYS = 92


@dataclass(frozen=True)
class PassOptions:
    refresh_everything: bool = False
    backoff_seconds: float = 0  # work that keeps failing waits this long, then twice that...
    recent_first: bool = False
    backfill_seconds: float = math.inf  # after this, older work is left to the next pass


class Pass:
    def __init__(
        self,
        session: Session,
        config: Config,
        options: PassOptions,
        clock: Clock,
        observer: Observer,
    ) -> None:
        self._session = session
        self._destination = session.destination
        self._config = config
        self._options = options
        self._clock = clock
        self._account = session.client.account
        self._jobs = config.jobs_of(self._account)
        self._began_at = clock.monotonic()
        self._today = clock.today()
        self._policy = RefreshPolicy(
            config.refresh, clock.now(), options.refresh_everything, options.backoff_seconds
        )
        self.stats = Stats(self._account.name, config.output, observer)
        self.is_resting_work = False
        self._wants = Wants(self._today)
        self._foreign = Ownership(config, self._today, self.stats)
        self._lanes: dict[ServiceClient, Scheduler] = {}
        self._askers: dict[Dataset, Router] = {}
        self._sizes = WindowSizes(self._destination, clock)

    async def run(self) -> None:
        folders = folders_of(self._config, self._account)
        self.stats.summary.folders.update((folder.name, Stored()) for folder in folders)
        self._session.client.begin_pass(self.stats.request)
        await self._destination.begin(folders, self._config.refresh.settle_days)
        try:
            await self._harvest()
        finally:
            await self._destination.flush()
        # A failed discovery hides keys that are still wanted.
        if not any(job.discovers_keys for job in self._jobs) or not self.stats.summary.failures:
            await self._destination.finish(folders)

    async def _harvest(self) -> None:
        async with task_group() as group:
            width = self._config.http.concurrency
            self._discovery = Discovery(self._read_list, group, self._today, width)
            # Listed keys are all planned first, so that every profile has its share from the start.
            for job in self._jobs:
                await self._plan(job, listed_routes(job))
            for job in self._jobs:
                self._lane(job)
            for lane in self._lanes.values():
                group.create_task(lane.run(self._take_on))
            async with task_group() as discoveries:
                for job in self._jobs:
                    discoveries.create_task(self._plan_discovered(job))
            for lane in self._lanes.values():
                lane.close()

    async def _plan_discovered(self, job: Job) -> None:
        async for routes in self._discovery.routes(job):
            await self._plan(job, routes)

    async def _plan(self, job: Job, routes: Iterable[Route]) -> None:
        wants = [want for want in self._wants.add(job, routes) if self._is_storable(want)]
        needs: dict[Priority, list[Batch]] = {priority: [] for priority in Priority}
        for start in range(0, len(wants), _KEYS_A_SURVEY):
            some = wants[start : start + _KEYS_A_SURVEY]
            standings = await self._destination.claim(job.folder, [(w.key, w.span) for w in some])
            for want, (owner, history) in zip(some, standings, strict=True):
                if owner != self._account.name:
                    self._foreign.leave(want, owner)
                    continue
                want.last_profile = history.last_profile
                spans = self._policy.needed(want, history)
                self.is_resting_work |= any(map(self._policy.is_backing_off, history.failures))
                failed = [each.span for each in history.failures if each.streak]
                for priority, ranked in self._rank(want, spans, failed):
                    needs[priority].append(Batch((want,), ranked))
        size = await self._sizes.of(job)
        for priority, alike in needs.items():
            for need in in_batches(alike):
                self.stats.planned += need.key_days
                tasks = need.tasks(lambda: size.months)
                self._lane(job).add(priority, need.wants[0].route.profiles[0], tasks)

    def _is_storable(self, want: Partition) -> bool:
        if len(name_for_key(want.key)) <= MAX_NAME_LENGTH:
            return True
        failure = Failure(Cause.REFUSED, "the code is too long to name a file after")
        self.stats.failed(want.folder.name, want.key[:40], want.span, failure)
        return False

    def _rank(
        self, want: Partition, spans: list[Span], failed: list[Span]
    ) -> Iterator[tuple[Priority, tuple[Span, ...]]]:
        older: Iterable[Span | None] = spans
        if self._options.recent_first:
            is_series = want.folder.dataset.series is not None
            since = self._recent_since() if is_series else want.span.first
            older = [span.before(since) for span in spans]
            if recent := tuple(filter(None, (span.after(since - DAY) for span in spans))):
                yield Priority.RECENT, recent
        if rest := tuple(filter(None, older)):
            yield Priority.FAILED_BEFORE if failed else Priority.BACKFILL, rest

    def _recent_since(self) -> date:
        days = min(self._config.refresh.settle_days, _MOST_RECENT_DAYS) + 1
        return month_start(self._today - timedelta(days))

    def _lane(self, job: Job) -> Scheduler:
        service = self._session.client.service(job.folder.dataset.service)
        if service not in self._lanes:
            # More workers than requests, so that a retry's wait or a write leaves no slot idle.
            workers = 2 * self._config.http.concurrency
            self._lanes[service] = Scheduler(workers, partial(self._may_take, service))
        return self._lanes[service]

    def _may_take(self, service: ServiceClient, priority: Priority) -> bool:
        if service.stopped_by:
            return False
        return priority is Priority.RECENT or not self._is_overdue()

    def _is_overdue(self) -> bool:
        return self._clock.monotonic() - self._began_at > self._options.backfill_seconds

    @property
    def has_more_to_do(self) -> bool:
        """It left backfill undone only to let recent data have its turn again."""
        return self._is_overdue() and self.stats.done < self.stats.planned

    async def _take_on(self, task: Task) -> None:
        if is_listing(task.wants[0].folder):
            await self._discovery.listing(task.wants[0]).whole()
        else:
            await self._perform(task)
        self.stats.done += task.key_days

    async def _perform(self, task: Task) -> None:
        job, errand = task.wants[0].job, self._source(task)
        if series := job.folder.dataset.series:
            size = await self._sizes.of(job)
            await WindowSplitter(errand, series, size).run(task.span)
            await self._sizes.remember(job, size)
        else:
            await errand.run()

    async def _read_list(self, want: Partition, show: Callable[[Iterable[Record]], None]) -> None:
        [(owner, history)] = await self._destination.claim(want.folder, [(want.key, want.span)])
        is_ours = owner == self._account.name
        stored = await self._destination.records(want.folder, want.key) if is_ours else None
        if stored is None or self._policy.needed(want, history):
            errand = self._source(Task((want,), want.span))
            errand.destination = self._destination if is_ours else None
            errand.on_page = lambda blocks: show(r for block in blocks for r in block.records())
            if await errand.run():
                return
        # After a failure, which is reported, yesterday's list is better than none.
        show(stored or ())

    def _source(self, task: Task) -> TaskErrand:
        dataset = task.wants[0].folder.dataset
        if dataset not in self._askers:
            paginator = self._session.paginator(dataset)
            self._askers[dataset] = Router(
                paginator, self._discovery.companion, self._unrepresented
            )
        asker = self._askers[dataset]
        return TaskErrand(task, asker, self._destination, self.stats, self._clock, self._perform)

    def _unrepresented(self, want: Partition, failure: Failure) -> None:
        self.stats.failed(want.folder.name, want.key, want.span, failure)

    def summarise(self, *, interrupted: bool) -> Summary:
        summary = self.stats.summary
        summary.seconds = round(self._clock.monotonic() - self._began_at, 3)
        summary.interrupted = interrupted
        summary.notes = [
            *self._foreign.notes(),
            *job_notes(self._jobs, self._today, self.stats),
            *client_notes(self._session.client, self.stats, self._clock.now()),
        ]
        return summary
