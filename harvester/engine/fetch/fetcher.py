"""Carries out a task: asks, then hands the answer or the failure to the destination."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from harvester.clock import Clock
from harvester.concurrency import for_each
from harvester.datasets.model import Dataset, Folder
from harvester.datasets.timing import Series
from harvester.engine.fetch.coverage import blank_days
from harvester.engine.fetch.frontier import Frontier
from harvester.engine.fetch.pagination import PageObserver, QueryResult
from harvester.engine.fetch.registry import PeriodLimit, RegistryReader
from harvester.engine.fetch.routing import REFUSALS, Router
from harvester.engine.fetch.weeks import withheld_week
from harvester.engine.fetch.window_size import WindowSizes
from harvester.engine.fetch.windows import WindowSplitter
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition, Task
from harvester.failures import OF_THE_REQUEST, Cause, Failure
from harvester.periods import Span, subtract
from harvester.records import INTERVAL_START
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
    late_days: Span | None  # the days whose data may not be in yet
    frontiers: dict[Folder, Frontier] = field(default_factory=dict)
    limits: dict[Dataset, PeriodLimit] = field(default_factory=lambda: defaultdict(PeriodLimit))

    async def fetch(self, task: Task) -> None:
        await _TaskRun(self, task).run()

    async def fetch_listing(
        self, partition: Partition, on_page: PageObserver, *, keep: bool
    ) -> bool:
        """True if all was answered. `on_page` lets harvesting start while the list is paging."""
        fetcher = self if keep else replace(self, destination=None)
        run = _TaskRun(fetcher, Task((partition,), partition.span), on_page=on_page)
        await run.run()
        return not run.has_failed


@dataclass
class _TaskRun:
    """The `WindowSource` of one task, under some of its profiles."""

    fetcher: Fetcher
    task: Task
    on_page: PageObserver | None = None
    before: QueryResult | None = None  # the profiles that have had no rows for these days
    others: tuple[str, ...] = ()  # and those that are left to try
    has_failed: bool = False

    def __post_init__(self) -> None:
        fetcher, partitions = self.fetcher, self.task.partitions
        self.keys = self.task.keys
        self.blank = partitions[0].blank if len(partitions) == 1 else ()
        self._folder = folder = self.task.folder
        self._frontier = fetcher.frontiers.setdefault(folder, Frontier(fetcher.late_days))

    async def run(self) -> None:
        task, timing = self.task, self._folder.dataset.timing
        if not isinstance(timing, Series):
            limit = self.fetcher.limits[self._folder.dataset]
            is_expected = bool(self.on_page) or (timing.dated and task.partitions[0].is_listed)
            await RegistryReader(self, timing, limit, expects_rows=is_expected).run(task.span)
        elif self._folder.sparse:
            await self._as_it_comes(task.span)
        else:
            size = await self.fetcher.sizes.of(task.job)
            # A run that another one started must not wait for its check.
            frontier = Frontier() if self.before or len(self.keys) > 1 else self._frontier
            await WindowSplitter(self, timing, size, frontier).run(task.span)
            await self.fetcher.sizes.remember(task.job, size)

    async def _as_it_comes(self, month: Span) -> None:
        """Sparse rows do not show which days are whose, so every profile is asked."""
        try:
            answer = latest = await self.ask(month)
            while latest.rows and (others := await self._left_to_try(answer)):
                latest = await replace(self, others=others).ask(month)
                answer = _with_new_rows(answer, latest)
        except Failure as failure:
            await self.fail(month, failure)
        else:
            await self.deliver(month, answer)

    async def ask(
        self, span: Span, *, tentative: bool = False, like: QueryResult | None = None
    ) -> QueryResult:
        profiles = self.others or self.task.partitions[0].route.askers
        task = self.task._replace(span=span)
        fetch = partial(self.fetcher.router.fetch, task, tentative=tentative, on_page=self.on_page)
        if like and like.rows and like.profiles != profiles:
            try:
                return await fetch(like.profiles)
            except Failure as failure:
                if failure.cause not in REFUSALS:  # which it may get for another profile's days
                    raise
        return await fetch(profiles)

    async def deliver(self, span: Span, answer: QueryResult) -> None:
        """Days with no rows go to the key's other profiles. The last of those saves them."""
        if withheld := answer.withheld and answer.withheld.overlap(span):
            await self.fail(withheld, withheld_week())
            for rest in subtract(span, [withheld]):
                await self.deliver(rest, answer)
            return
        asked = self.before or QueryResult()
        asked = QueryResult(
            profiles=asked.profiles + answer.profiles,
            passed_over=asked.passed_over + answer.passed_over,
        )
        if not asked.profiles:  # none of them is represented, which is noted
            return
        answers = [self._fetched(each, span, answer, asked) for each in self.task.partitions]
        first = answers[0]
        if first.blank and len(answers) == 1 and (others := await self._left_to_try(asked)):
            blank = [days for days in first.blank if not self._frontier.is_not_in_yet(days)]
            answers = [replace(first, span=days, blank=()) for days in subtract(span, blank)]
            await self._save(answers)
            for days in blank:
                task = self.task._replace(span=days)
                await (run := replace(self, task=task, before=asked, others=others)).run()
                self.has_failed |= run.has_failed
        else:
            await self._save(answers)

    async def _left_to_try(self, asked: QueryResult) -> tuple[str, ...]:
        every = await self.fetcher.router.every_profile(self.task.partitions[0])
        return tuple(each for each in every if each not in asked.profiles + asked.passed_over)

    def _fetched(
        self, partition: Partition, span: Span, answer: QueryResult, asked: QueryResult
    ) -> Fetched:
        blocks, series = answer.by_key.get(partition.key, ()), self._folder.dataset.series
        blank = blank_days(blocks, series, span) if series and not self._folder.sparse else []
        if self.before:
            for days in subtract(span, blank):
                self._frontier.saw_rows(days.last)
        self.fetcher.stats.answered(partition, has_rows=bool(blocks))
        origin = (self.fetcher.clock.now(), answer.transaction_id, asked.profiles)
        return Fetched(self._folder, partition.key, span, blocks, *origin, blank)

    async def fail(self, span: Span, failure: Failure) -> None:
        self.has_failed = True
        partitions = self.task.partitions
        if len(partitions) > 1 and failure.cause in OF_THE_REQUEST | {Cause.PAGING}:
            # Halving finds the key that spoils a batch, and lets the others through.
            halves = (partitions[: len(partitions) // 2], partitions[len(partitions) // 2 :])
            await for_each((Task(half, span) for half in halves), self.fetcher.fetch, len(halves))
            return
        folder, profile = self._folder.name, (self.others or partitions[0].route.profiles)[0]
        for key in self.keys:
            self.fetcher.stats.failed(folder, key, span, failure)
        detail = (span, profile, failure, self.fetcher.clock.now())
        await self._save([FailedFetch(folder, key, *detail) for key in self.keys])

    async def _save(self, items: Sequence[Fetched | FailedFetch]) -> None:
        if (destination := self.fetcher.destination) is None:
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
            self.fetcher.stats.saved(self._folder.name, key, save.result())


def _with_new_rows(answer: QueryResult, other: QueryResult) -> QueryResult:
    """Two profiles may both see a row."""
    seen = {start for block in answer.blocks for start in block.columns[INTERVAL_START]}
    new = (b.where(start not in seen for start in b.columns[INTERVAL_START]) for b in other.blocks)
    [(key, blocks)] = answer.by_key.items()
    return replace(
        answer,
        by_key={key: [*blocks, *filter(None, new)]},
        profiles=answer.profiles + other.profiles,
        passed_over=answer.passed_over + other.passed_over,
    )
