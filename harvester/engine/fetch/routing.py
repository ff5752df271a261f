"""Asks for a key under each profile and relation that might be the right one."""

from collections.abc import Callable, Collection, Sequence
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

# What a request may get for being made under the wrong profile or relation.
REFUSALS = (Cause.REFUSED, Cause.DENIED)


class Router:
    """Finds who gets a key's rows, and remembers it for the pass."""

    def __init__(
        self,
        paginators: Paginators,
        stats: Stats,
        named_profiles: Collection[str],
        discovery: Callable[[], Discovery],
    ) -> None:
        self._paginators = paginators
        self._stats = stats
        self._named_profiles = named_profiles  # by the user, as opposed to discovered
        # The engine's one cycle: a request may need a list, which is itself fetched through here.
        self._discovery = discovery
        self._answered_to: dict[tuple[str, str], str] = {}  # by folder and key
        self._need_companion: set[Dataset] = set()

    async def every_profile(self, partition: Partition) -> tuple[str, ...]:
        """With those of lists that showed the key after it was planned."""
        later = await self._discovery().askers(partition)
        return tuple(dict.fromkeys((*partition.route.askers, *later)))

    async def fetch(
        self,
        task: Task,
        profiles: Sequence[str],
        *,
        tentative: bool = False,
        on_page: PageObserver | None = None,
    ) -> QueryResult:
        """The rows of the first of `profiles` that has any."""
        partition, route = task.partitions[0], task.partitions[0].route
        identity = (task.folder.name, partition.key)
        owner = self._answered_to.get(identity, partition.last_profile)
        turns = sorted(profiles, key=lambda profile: profile != owner)
        refusals: dict[str, Failure] = {}
        empty = QueryResult()
        while turns:
            query = Query(task.folder, turns.pop(0), task.keys, task.span, parts=route.parts)
            try:
                answer = await self._as_each_relation(partition, query, tentative, on_page)
            except Failure as failure:
                if failure.cause not in (Cause.PROFILE, *REFUSALS):
                    raise
                refusals[query.profile] = failure
                if not turns and refusals.keys() == set(route.askers):
                    turns = sorted({related for related, _ in route.relations} - refusals.keys())
                continue
            if answer.rows:
                self._answered_to[identity] = query.profile
                for refusal in self._binding(partition, refusals, query.profile):
                    if refusal.cause is Cause.PROFILE:
                        self._stats.failed(task.folder.name, partition.key, task.span, refusal)
                return replace(answer, profiles=(query.profile,))
            empty = replace(answer, profiles=(*empty.profiles, query.profile))
        if binding := self._binding(partition, refusals, owner if owner in route.askers else None):
            raise binding[0]
        said_no = (profile for profile, each in refusals.items() if each.cause is Cause.REFUSED)
        return replace(empty, profiles=(*empty.profiles, *said_no), passed_over=(*refusals,))

    def _binding(
        self, partition: Partition, refusals: dict[str, Failure], owner: str | None
    ) -> list[Failure]:
        """The refusals that may hide rows, and that the user can do something about."""
        binding = []
        for profile, failure in refusals.items():
            if profile not in partition.route.profiles:
                continue
            is_named = partition.job.companies or profile in self._named_profiles
            if failure.cause is Cause.PROFILE and not is_named:
                self._stats.unrepresented.add(profile)
            elif failure.cause is not Cause.REFUSED or owner in (None, profile):
                binding.append(_naming(profile, failure))
        return binding

    async def _as_each_relation(
        self, partition: Partition, query: Query, tentative: bool, on_page: PageObserver | None
    ) -> QueryResult:
        """Empty only if no relation has data. A refusal may just mean the wrong relation."""
        empty, refusals = None, list[Failure]()
        for relation in _relations(partition, query.profile):
            try:
                answer = await self._with_companion_if_need_be(
                    partition, replace(query, relation=relation), tentative, on_page
                )
            except Failure as failure:
                if failure.cause not in REFUSALS:
                    raise
                refusals.append(failure)
                continue
            if answer.rows:
                return answer
            empty = answer
        # 4001 also comes to the right relation, so it is not taken for "no data".
        denial = next((each for each in refusals if each.cause is Cause.DENIED), None)
        if denial or empty is None:
            raise denial or refusals[0]
        return empty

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
            if failure.cause not in REFUSALS:
                raise
            if not (companion := await self._discovery().companion(partition, query.profile)):
                raise
        answer = await ask(companion)
        self._need_companion.add(partition.folder.dataset)
        return answer


def _relations(partition: Partition, profile: str) -> list[str | None]:
    """The job's relations, those that discovery saw first."""
    chosen = dict(partition.folder.filters)
    for declared in partition.folder.dataset.filters:
        if declared.is_relation and isinstance(values := chosen[declared.name], tuple):
            seen = partition.route.relations
            return [*sorted(values, key=lambda value: (profile, value) not in seen)]
    return [None]


def _naming(profile: str, failure: Failure) -> Failure:
    if failure.cause is not Cause.PROFILE:
        return failure
    return Failure(failure.cause, f"profile {profile}: {failure.message}", *failure.args[2:])
