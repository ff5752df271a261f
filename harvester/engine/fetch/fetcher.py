"""Carries out one task: asks, then hands the answer or the failure to the destination."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from harvester.clock import Clock
from harvester.concurrency import for_each
from harvester.datasets.timing import Validity
from harvester.engine.fetch.pagination import PageObserver, QueryResult
from harvester.engine.fetch.routing import Router
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition, Task
from harvester.failures import OF_THE_REQUEST, Cause, Failure
from harvester.periods import Span
from harvester.records import PROFILE
from harvester.store.destination import Destination
from harvester.store.model import FailedFetch, Fetched, Saved


@dataclass
class TaskErrand:
    task: Task
    asker: Router
    destination: Destination | None  # None: another account stores this key
    stats: Stats
    clock: Clock
    perform: Callable[[Task], Awaitable[object]]
    on_page: PageObserver | None = None

    def __post_init__(self) -> None:
        self.keys = tuple(want.key for want in self.task.wants)
        self._folder = self.task.wants[0].folder

    async def run(self) -> bool:
        """The whole task in one question if that is allowed. True if all was answered."""
        span = self.task.span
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
        return await self.asker.ask(self.task.wants, span, tentative, self.on_page)

    async def deliver(self, span: Span, answer: QueryResult) -> None:
        await self._save([self._delivery(want, span, answer) for want in self.task.wants])

    def _delivery(self, want: Partition, span: Span, answer: QueryResult) -> Fetched:
        blocks = answer.by_key.get(want.key, ())
        profiles = want.route.profiles
        if blocks:
            want.last_profile = blocks[0].columns[PROFILE][0]
            profiles = (want.last_profile,)
        self.stats.answered(want)
        fetched = (self.clock.now(), answer.transaction_id, profiles)
        return Fetched(self._folder, want.key, span, blocks, *fetched)

    async def fail(self, span: Span, failure: Failure) -> None:
        wants = self.task.wants
        if len(wants) > 1 and failure.cause in OF_THE_REQUEST | {Cause.PAGING}:
            # Halving finds the key that spoils a batch, and lets the others through.
            halves = (wants[: len(wants) // 2], wants[len(wants) // 2 :])
            await for_each((Task(half, span) for half in halves), self.perform, len(halves))
            return
        folder, profile, now = self._folder.name, wants[0].route.profiles[0], self.clock.now()
        for key in self.keys:
            self.stats.failed(folder, key, span, failure)
        await self._save(
            [FailedFetch(folder, key, span, profile, failure, now) for key in self.keys]
        )

    async def _save(self, items: Sequence[Fetched | FailedFetch]) -> None:
        if self.destination is None:
            return
        saves = [self.destination.save(item) for item in items]
        for item, save in zip(items, saves, strict=True):
            # A callback, so that what is stored after an interruption still counts.
            save.add_done_callback(partial(self._count, item.key, isinstance(item, Fetched)))
        for save in saves:
            await asyncio.shield(save)

    def _count(self, key: str, is_delivery: bool, save: "asyncio.Future[Saved]") -> None:
        if save.cancelled() or save.exception() or not is_delivery:
            return
        self.stats.saved(self._folder.name, save.result())
        for span in save.result().lost:
            damage = Failure(Cause.DAMAGED, "its shard was altered or removed since it was stored")
            self.stats.failed(self._folder.name, key, span, damage)
