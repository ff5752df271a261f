"""Asks for a key under each profile and relation that might be the right one."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from harvester.engine.fetch.pagination import PageObserver, Paginator, QueryResult
from harvester.engine.work import Partition
from harvester.failures import Cause, Failure
from harvester.periods import Span
from harvester.soap.envelope import Query

CompanionLookup = Callable[[Partition, str], Awaitable[str | None]]


class Router:
    """One dataset's, for one pass."""

    def __init__(
        self,
        paginator: Paginator,
        find_companion: CompanionLookup,
        on_unrepresented: Callable[[Partition, Failure], None],
    ) -> None:
        self._paginator = paginator
        self._find_companion = find_companion
        self._on_unrepresented = on_unrepresented
        self._needs_companion = False

    async def ask(
        self,
        wants: tuple[Partition, ...],
        span: Span,
        tentative: bool,
        on_page: PageObserver | None,
    ) -> QueryResult:
        want, route = wants[0], wants[0].route
        keys = tuple(each.key for each in wants)
        profiles = sorted(
            route.profiles + route.spare_profiles, key=lambda p: p != want.last_profile
        )
        refusals: dict[str, Failure] = {}
        empty: dict[str, QueryResult] = {}
        for profile in profiles:
            try:
                query = Query(want.folder, profile, keys, span)
                answer = await self._as_each_relation(want, query, tentative, on_page)
            except Failure as failure:
                if failure.cause not in (Cause.PROFILE, Cause.REFUSED):
                    raise
                if profile in route.profiles:
                    refusals[profile] = failure
                continue
            if answer.rows:
                want.last_profile = profile
                self._report_unrepresented(want, refusals)
                return answer
            empty[profile] = answer
        # The key may be a refused profile's, unless it is known to be another's.
        if refusals and want.last_profile not in empty:
            raise _naming(*next(iter(refusals.items())))
        return next(iter(empty.values()))

    def _report_unrepresented(self, want: Partition, refusals: dict[str, Failure]) -> None:
        for profile, failure in refusals.items():
            if failure.cause is Cause.PROFILE:
                self._on_unrepresented(want, _naming(profile, failure))

    async def _as_each_relation(
        self, want: Partition, query: Query, tentative: bool, on_page: PageObserver | None
    ) -> QueryResult:
        """Empty only if no relation has data. A refusal may just mean the wrong relation."""
        outcome: QueryResult | Failure | None = None
        for relation in _relations(want, query.profile):
            try:
                outcome = await self._with_companion_if_need_be(
                    want, replace(query, relation=relation), tentative, on_page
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
        self, want: Partition, query: Query, tentative: bool, on_page: PageObserver | None
    ) -> QueryResult:
        async def ask(companion: str | None) -> QueryResult:
            asked = replace(query, companion=companion)
            return await self._paginator.ask(asked, tentative=tentative, on_page=on_page)

        if want.folder.key.companion is None:
            return await ask(None)
        if want.route.companion or self._needs_companion:
            return await ask(
                want.route.companion or await self._find_companion(want, query.profile)
            )
        try:
            return await ask(None)
        except Failure as failure:
            refused = failure.cause is Cause.REFUSED
            if not refused or not (companion := await self._find_companion(want, query.profile)):
                raise
        answer = await ask(companion)
        self._needs_companion = True
        return answer


def _relations(want: Partition, profile: str) -> list[str | None]:
    """The job's relations, those that discovery saw first."""
    chosen = dict(want.folder.filters)
    for declared in want.folder.dataset.filters:
        if declared.is_relation and isinstance(values := chosen[declared.name], tuple):
            return [*sorted(values, key=lambda value: (profile, value) not in want.route.relations)]
    return [None]


def _naming(profile: str, failure: Failure) -> Failure:
    if failure.cause is not Cause.PROFILE:
        return failure
    return Failure(failure.cause, f"profile {profile}: {failure.message}", *failure.args[2:])
