"""Turns jobs into partitions, and their due days into batches."""

from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from harvester.config.model import Job, Scope
from harvester.datasets.model import Folder
from harvester.datasets.timing import Validity
from harvester.engine.plan.discovery import Discovery
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.work import Batch, Partition, Priority, Route
from harvester.periods import DAY, Span, day_of, month_start, subtract
from harvester.store.model import History

_MOST_RECENT_DAYS = 92


def jobs_by_folder(jobs: Iterable[Job]) -> dict[Folder, list[Job]]:
    folders: dict[Folder, list[Job]] = {}
    for job in jobs:
        folders.setdefault(job.folder, []).append(job)
    return folders


async def partitions_of(
    jobs: Sequence[Job], discovery: Discovery, today: date
) -> AsyncIterator[list[Partition]]:
    """One folder's partitions, as soon as no other job can add a profile to them."""
    if len(jobs) == 1:
        async for routes in discovery.routes(jobs[0]):
            yield partition([(jobs[0], route) for route in routes], today)
        return
    for job in jobs:
        discovery.begin(job)
    routed = [(job, r) for job in jobs async for routes in discovery.routes(job) for r in routes]
    yield partition(routed, today)


def partition(routed: Iterable[tuple[Job, Route]], today: date) -> list[Partition]:
    """Gives each day of a key to the first job that wants it, with the profiles of all that do."""
    by_key: dict[str, list[Partition]] = {}
    for job, route in routed:
        if period := route.within(job.period(today)):
            is_listed = job.keys is not None and not route.parts
            wanted = Partition(job, route, period, is_listed)
            by_key.setdefault(route.code, []).append(wanted)
    return [each for wanted in by_key.values() for each in _without_overlaps(wanted)]


def _without_overlaps(wanted: list[Partition]) -> list[Partition]:
    if len(wanted) == 1:
        return wanted
    timing = wanted[0].folder.dataset.timing
    if isinstance(timing, Validity) and not timing.periods:
        # Its rows have no dates, so each piece's answer would replace the others'.
        spans = [each.span for each in wanted]
        return [_shared(wanted, Span(min(spans).first, max(span.last for span in spans)))]
    cuts = sorted({day for each in wanted for day in (each.span.first, each.span.last + DAY)})
    pieces: list[Partition] = []
    for first, beyond in pairwise(cuts):
        span = Span(first, beyond - DAY)
        if not (sharing := [each for each in wanted if each.span.overlap(span)]):
            continue
        piece = _shared(sharing, span)
        last = pieces[-1] if pieces and pieces[-1].span.last + DAY == first else None
        if last and last.job is piece.job and replace(last, span=span) == piece:
            pieces[-1] = replace(last, span=Span(last.span.first, span.last))
        else:
            pieces.append(piece)
    return pieces


def _shared(sharing: list[Partition], span: Span) -> Partition:
    routes = [each.route for each in sharing]
    profiles = tuple(dict.fromkeys(p for route in routes for p in route.profiles))
    spares = (p for route in routes for p in route.spare_profiles if p not in profiles)
    route = replace(
        routes[0],
        profiles=profiles,
        spare_profiles=tuple(dict.fromkeys(spares)),
        relations=tuple(dict.fromkeys(pair for route in routes for pair in route.relations)),
    )
    return Partition(sharing[0].job, route, span, any(each.is_listed for each in sharing))


class Planner:
    """Decides what is asked for, in which order, and which keys share a request."""

    def __init__(self, policy: RefreshPolicy, scope: Scope, *, recent_first: bool = False) -> None:
        self._policy = policy
        self._scope = scope
        days = min(policy.refresh.settle_days, _MOST_RECENT_DAYS) + 1
        since = month_start(day_of(policy.now) - timedelta(days))
        self._recent_since = since if recent_first else None

    def batches(self, known: Iterable[tuple[Partition, History]]) -> Iterator[Batch]:
        return _joined(
            Batch((self._informed(each, history, spans),), spans, priority)
            for each, history in known
            for priority, spans in self._ranked(each, history).items()
            if spans
        )

    def _ranked(self, partition: Partition, history: History) -> dict[Priority, tuple[Span, ...]]:
        if not (within := self._scope.days_of(partition.folder, partition.key, partition.span)):
            return {}
        due = _within(self._policy.due(partition, history), within)
        rechecks = _within(self._policy.rechecks(partition, history), within)
        has_failed = any(failed.streak for failed in history.failures)
        older = Priority.FAILED_BEFORE if has_failed else Priority.BACKFILL
        ranked = {
            older: due,
            Priority.RECHECK: tuple(s for r in rechecks for s in subtract(r, due)),
        }
        if self._recent_since:
            since = self._recent_since if partition.folder.dataset.series else within.first
            ranked[Priority.RECENT] = _within(due, within.after(since - DAY))
            ranked[older] = _within(due, within.before(since))
        return ranked

    def _informed(self, partition: Partition, history: History, due: Sequence[Span]) -> Partition:
        """With what the ledger knows of who answers for the key, and of its days with no data."""
        route, last_profile = partition.route, history.last_profile
        if not partition.is_listed:
            # A list says whose a key is today. Days before a move are still its old profile's.
            first = due[0].first.toordinal() - 1
            former = {p for f in history.fetches if f.last >= first for p in f.profiles.split()}
            former.update(failed.profile for failed in history.failures)
            former.update(history.former_profiles, filter(None, [last_profile]))
            spares = sorted(former - {*route.askers})
            route = replace(route, spare_profiles=(*route.spare_profiles, *spares))
        blank = self._policy.known_blank(partition, history)
        return replace(partition, route=route, last_profile=last_profile, blank=blank)


def _within(spans: Iterable[Span], limits: Span | None) -> tuple[Span, ...]:
    return tuple(limits.clip(spans)) if limits else ()


def _joined(singles: Iterable[Batch]) -> Iterator[Batch]:
    """Joins keys that can share requests."""
    filling: dict[object, Batch] = {}
    for batch in singles:
        route = batch.partitions[0].route
        likeness = (id(batch.job), route.profiles, batch.spans, batch.priority)
        # With several profiles to try, each key may answer to a different one.
        if len(route.profiles) > 1 or route.spare_profiles:
            yield batch
            continue
        if earlier := filling.pop(likeness, None):
            batch = batch._replace(partitions=earlier.partitions + batch.partitions)
        if len(batch.partitions) == batch.job.folder.dataset.keys_a_request:
            yield batch
        else:
            filling[likeness] = batch
    yield from filling.values()
