"""Carries out a task: asks, then hands the answer or the failure to the destination."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from harvester.clock import Clock
from harvester.concurrency import for_each
from harvester.datasets.timing import Validity
from harvester.engine.fetch.pagination import PageObserver, QueryResult
from harvester.engine.fetch.routing import Router
from harvester.engine.fetch.window_size import WindowSizes
from harvester.engine.fetch.windows import WindowSplitter
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition, Task
from harvester.failures import OF_THE_REQUEST, Cause, Failure
from harvester.periods import Span
from harvester.records import PROFILE
from harvester.store.destination import Destination
from harvester.store.model import FailedFetch, Fetched, Saved


@dataclass(frozen=True)
class Fetcher:
    """Runs one pass's tasks."""

    router: Router
    sizes: WindowSizes
    destination: Destination | None  # None: another account stores these keys
    stats: Stats
    clock: Clock

    async def fetch(self, task: Task) -> None:
        run = _TaskRun(self, task)
        if series := task.folder.dataset.series:
            size = await self.sizes.of(task.job)
            await WindowSplitter(run, series, size).run(task.span)
            await self.sizes.remember(task.job, size)
        else:
            await run.as_registry()

    async def fetch_listing(
        self, partition: Partition, on_page: PageObserver, *, keep: bool
    ) -> bool:
        """True if all was answered. `on_page` lets harvesting start while the list is paging."""
        fetcher = self if keep else replace(self, destination=None)
        return await _TaskRun(fetcher, Task((partition,), partition.span), on_page).as_registry()


class _TaskRun:
    def __init__(self, fetcher: Fetcher, task: Task, on_page: PageObserver | None = None) -> None:
        self.keys = task.keys
        self._fetcher = fetcher
        self._stats = fetcher.stats
        self._task = task
        self._folder = task.folder
        self._on_page = on_page

    async def as_registry(self) -> bool:
        """The whole task in one question if that is allowed. True if all was answered."""
        span = self._task.span
        if (failure := await self._try(span)) is None:
            return True
        years = list(span.by_year()) if self._may_be_too_long(failure) else []
        if len(years) < 2 or await self._try(years.pop()):
            await self.fail(span, failure)
            return False
        failures = [(year, failed) for year in years if (failed := await self._try(year))]
        for year, failure in failures:
            await self.fail(year, failure)
        return not failures

    async def _try(self, span: Span) -> Failure | None:
        try:
            answer = await self.ask(span)
        except Failure as failure:
            return failure
        await self.deliver(span, answer)
        return None

    def _may_be_too_long(self, failure: Failure) -> bool:
        """A batch is split instead. Rows with no dates cannot be pieced together from years."""
        timing = self._folder.dataset.timing
        is_dated = isinstance(timing, Validity) and timing.dated and bool(timing.periods)
        is_refusal = failure.cause in (Cause.REFUSED, Cause.TOO_LARGE)
        return is_dated and is_refusal and len(self.keys) == 1

    async def ask(self, span: Span, *, tentative: bool = False) -> QueryResult:
        task = self._task._replace(span=span)
        return await self._fetcher.router.fetch(task, tentative=tentative, on_page=self._on_page)

    async def deliver(self, span: Span, answer: QueryResult) -> None:
        await self._save([self._fetched(each, span, answer) for each in self._task.partitions])

    def _fetched(self, partition: Partition, span: Span, answer: QueryResult) -> Fetched:
        blocks = answer.by_key.get(partition.key, ())
        profiles = (blocks[0].columns[PROFILE][0],) if blocks else partition.route.profiles
        self._stats.answered(partition, has_rows=bool(blocks))
        origin = (self._fetcher.clock.now(), answer.transaction_id, profiles)
        return Fetched(self._folder, partition.key, span, blocks, *origin)

    async def fail(self, span: Span, failure: Failure) -> None:
        partitions = self._task.partitions
        if len(partitions) > 1 and failure.cause in OF_THE_REQUEST | {Cause.PAGING}:
            # Halving finds the key that spoils a batch, and lets the others through.
            halves = (partitions[: len(partitions) // 2], partitions[len(partitions) // 2 :])
            await for_each((Task(half, span) for half in halves), self._fetcher.fetch, len(halves))
            return
        folder, profile = self._folder.name, partitions[0].route.profiles[0]
        for key in self.keys:
            self._stats.failed(folder, key, span, failure)
        detail = (span, profile, failure, self._fetcher.clock.now())
        await self._save([FailedFetch(folder, key, *detail) for key in self.keys])

    async def _save(self, items: Sequence[Fetched | FailedFetch]) -> None:
        if (destination := self._fetcher.destination) is None:
            return
        saves = [destination.save(item) for item in items]
        for item, save in zip(items, saves, strict=True):
            if isinstance(item, Fetched):
                # A callback, so that what is stored after an interruption still counts.
                save.add_done_callback(partial(self._count, item.key))
        for save in saves:
            await asyncio.shield(save)

    def _count(self, key: str, save: "asyncio.Future[Saved]") -> None:
        if not save.cancelled() and not save.exception():
            self._stats.saved(self._folder.name, key, save.result())
