"""Asks for a key under each profile and relation that might be the right one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from harvester.datasets.model import Dataset
from harvester.datasets.timing import WEEK
from harvester.engine.fetch.pagination import PageObserver, Paginators, QueryResult
from harvester.engine.fetch.weeks import fetch_weeks
from harvester.engine.plan.discovery import Discovery
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition, Task
from harvester.failures import Cause, Failure
from harvester.soap.envelope import Query


class Router:
    """Finds who gets a key's rows, and remembers it for the pass."""

    def __init__(
        self, paginators: Paginators, stats: Stats, discovery: Callable[[], Discovery]
    ) -> None:
        self._paginators = paginators
        self._stats = stats
        # The engine's one cycle: a request may need a list, which is itself fetched through here.
        self._discovery = discovery
        self._answered_to: dict[tuple[str, str], str] = {}  # by folder and key
        self._need_companion: set[Dataset] = set()

    async def fetch(
        self, task: Task, *, tentative: bool = False, on_page: PageObserver | None = None
    ) -> QueryResult:
        partition = task.partitions[0]
        route = partition.route
        identity = (task.folder.name, partition.key)
        last_profile = self._answered_to.get(identity, partition.last_profile)
        profiles = sorted(route.profiles + route.spare_profiles, key=lambda p: p != last_profile)
        refusals: dict[str, Failure] = {}
        empty: dict[str, QueryResult] = {}
        for profile in profiles:
            try:
                query = Query(
                    partition.folder, profile, task.keys, task.span, parts=partition.route.parts
                )
                answer = await self._as_each_relation(partition, query, tentative, on_page)
            except Failure as failure:
                if failure.cause not in (Cause.PROFILE, Cause.REFUSED):
                    raise
                if profile in route.profiles:
                    refusals[profile] = failure
                continue
            if answer.rows:
                self._answered_to[identity] = profile
                self._report_unrepresented(partition, refusals)
                return answer
            empty[profile] = answer
        # The key may be a refused profile's, unless it is known to be another's.
        if refusals and last_profile not in empty:
            raise _naming(*next(iter(refusals.items())))
        return next(iter(empty.values()))

    def _report_unrepresented(self, partition: Partition, refusals: dict[str, Failure]) -> None:
        for profile, failure in refusals.items():
            if failure.cause is Cause.PROFILE:
                self._stats.failed(
                    partition.folder.name, partition.key, partition.span, _naming(profile, failure)
                )

    async def _as_each_relation(
        self, partition: Partition, query: Query, tentative: bool, on_page: PageObserver | None
    ) -> QueryResult:
        """Empty only if no relation has data. A refusal may just mean the wrong relation."""
        outcome: QueryResult | Failure | None = None
        for relation in _relations(partition, query.profile):
            try:
                outcome = await self._with_companion_if_need_be(
                    partition, replace(query, relation=relation), tentative, on_page
                )
            except Failure as failure:
                if failure.cause is not Cause.REFUSED:
                    raise
                outcome = outcome or failure
            if isinstance(outcome, QueryResult) and outcome.rows:
                break
        if isinstance(outcome, Failure):
            raise outcome
        return outcome or QueryResult()

    async def _with_companion_if_need_be(
        self, partition: Partition, query: Query, tentative: bool, on_page: PageObserver | None
    ) -> QueryResult:
        async def ask(companion: str | None) -> QueryResult:
            dataset, asked = query.folder.dataset, replace(query, companion=companion)
            fetch = partial(self._paginators[dataset].fetch, tentative=tentative, on_page=on_page)
            is_weekly = dataset.series and dataset.series.step == WEEK
            return await (fetch_weeks(fetch, asked) if is_weekly else fetch(asked))

        if partition.folder.key.companion is None:
            return await ask(None)
        if partition.route.companion or partition.folder.dataset in self._need_companion:
            return await ask(
                partition.route.companion
                or await self._discovery().companion(partition, query.profile)
            )
        try:
            return await ask(None)
        except Failure as failure:
            refused = failure.cause is Cause.REFUSED
            if not refused or not (
                companion := await self._discovery().companion(partition, query.profile)
            ):
                raise
        answer = await ask(companion)
        self._need_companion.add(partition.folder.dataset)
        return answer


def _relations(partition: Partition, profile: str) -> list[str | None]:
    """The job's relations, those that discovery saw first."""
    chosen = dict(partition.folder.filters)
    for declared in partition.folder.dataset.filters:
        if declared.is_relation and isinstance(values := chosen[declared.name], tuple):
            return [
                *sorted(values, key=lambda value: (profile, value) not in partition.route.relations)
            ]
    return [None]


def _naming(profile: str, failure: Failure) -> Failure:
    if failure.cause is not Cause.PROFILE:
        return failure
    return Failure(failure.cause, f"profile {profile}: {failure.message}", *failure.args[2:])
