"""Turns "all" into keys, each with the profile that should ask for it.

Each kind of key is revealed by a dataset that is itself asked by another kind: meters by their
points' details, points by their profile's list, profiles by their agents, agents by the account's
own profile. Keys are passed on as their pages arrive.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, Protocol, Self

from harvester.concurrency import TaskGroup
from harvester.config.model import Job
from harvester.datasets import LISTED_BY
from harvester.datasets.model import Folder, Found
from harvester.datasets.request import KeyKind
from harvester.datasets.timing import REGISTRY_START
from harvester.engine.plan.feed import Feed
from harvester.engine.work import Partition, Route
from harvester.periods import Span
from harvester.records import Record


class ListingSource(Protocol):
    """Where a list's records come from: the store, or CCEE."""

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        """Adds the keys that the partition's records reveal."""


class _Scope(NamedTuple):
    profiles: tuple[str, ...]
    all_profiles: bool


def is_listing(folder: Folder) -> bool:
    """Whether discovery reads and writes this folder."""
    return bool(folder.dataset.reveals) and folder == Folder.plain(folder.dataset)


def revealed(partition: Partition, records: Iterable[Record]) -> list[Found]:
    find = partition.folder.dataset.find
    assert find is not None
    return [found for record in records for found in find(record)]


class Discovery:
    """One pass's lists. They are read in the background, for as long as it is entered."""

    def __init__(self, source: ListingSource, today: date, width: int) -> None:
        self._source = source
        self._today = today
        self._width = width
        self._group = TaskGroup()
        self._listings: dict[tuple[str, str, Span], Feed[Found]] = {}
        self._feeds: dict[tuple[KeyKind, _Scope], Feed[Route]] = {}

    async def __aenter__(self) -> Self:
        await self._group.__aenter__()
        return self

    async def __aexit__(self, *error: Any) -> None:
        await self._group.__aexit__(*error)

    def begin(self, job: Job) -> None:
        """Starts on a job's lists before its routes are asked for."""
        if job.discovers_keys:
            self._feed(job.folder.kind, _Scope(job.profiles, job.all_profiles), job)

    async def routes(self, job: Job) -> AsyncIterator[list[Route]]:
        """Each of the job's keys once. Those that need no list come first."""
        kind, scope = job.folder.kind, _Scope(job.profiles, job.all_profiles)
        if job.keys is None:
            async for batch in self._feed(kind, scope, job).batches():
                yield batch
            return
        ready = (key for key in job.keys if key.profile or not job.all_profiles)
        yield [Route(key.code, (key.profile,) if key.profile else job.profiles) for key in ready]
        unassigned = {key.code: None for key in job.keys if job.all_profiles and not key.profile}
        if job.discovers_keys:
            async for batch in self._feed(kind, scope, job).batches():
                yield [route for route in batch if not unassigned.pop(route.code, True)]
        profiles = job.profiles
        if unassigned and kind not in (KeyKind.AGENTS, KeyKind.PERIOD):  # anyone may ask for those
            everyone = await self._feed(KeyKind.PROFILES, scope, job).whole()
            profiles += tuple(sorted({route.code for route in everyone} - {*profiles}))
        yield [Route(code, profiles) for code in unassigned]

    def listing(self, partition: Partition) -> Feed[Found]:
        """What one key's records reveal. However many ask, it is read once."""
        identity = (partition.folder.name, partition.key, partition.span)
        if identity not in self._listings:
            self._listings[identity] = Feed()
            self._group.start(self._fill_listing(partition, self._listings[identity]))
        return self._listings[identity]

    async def companion(self, partition: Partition, profile: str) -> str | None:
        kind = partition.folder.kind
        listing = self.listing(
            self._listing_partition(kind, Route(profile, (profile,)), partition.job)
        )
        matches = (f for f in await listing.whole() if (f.kind, f.code) == (kind, partition.key))
        return next((found.companion for found in matches), None)

    async def _fill_listing(self, partition: Partition, feed: Feed[Found]) -> None:
        await self._source.read(partition, feed)
        feed.complete()

    def _listing_partition(self, kind: KeyKind, parent: Route, job: Job) -> Partition:
        folder = Folder.plain(LISTED_BY[kind])
        job = replace(job, folder=folder, keys=None, start=REGISTRY_START, end=None)
        period = job.period(self._today)
        assert period is not None
        return Partition(job, parent, period)

    def _feed(self, kind: KeyKind, scope: _Scope, job: Job) -> Feed[Route]:
        if kind is KeyKind.AGENTS:
            scope = scope._replace(all_profiles=False)  # the represented represent no one for us
        if (kind, scope) not in self._feeds:
            feed = self._feeds[kind, scope] = Feed()
            if kind is KeyKind.PROFILES:
                feed.add(Route(profile, (profile,)) for profile in scope.profiles)
            if kind is KeyKind.PROFILES and not scope.all_profiles:
                feed.complete()
            else:
                self._group.start(self._expand(kind, scope, job, feed))
        return self._feeds[kind, scope]

    async def _expand(self, kind: KeyKind, scope: _Scope, job: Job, feed: Feed[Route]) -> None:
        parents = self._feed(Folder.plain(LISTED_BY[kind]).kind, scope, job)
        chooser = _Chooser(feed, self._feed(KeyKind.PROFILES, scope, job))
        slots = asyncio.Semaphore(self._width)

        async def follow(parent: Route) -> None:
            async for batch in self.listing(self._listing_partition(kind, parent, job)).batches():
                chooser.offer((found, parent) for found in batch if found.kind is kind)
            slots.release()

        async with TaskGroup() as group:
            async for batch in parents.batches():
                for parent in batch:
                    await slots.acquire()
                    group.start(follow(parent))
            chooser.offer_undecided()
        feed.complete()


class _Chooser:
    """Passes each key on once, as soon as it is certain who should ask for it."""

    def __init__(self, feed: Feed[Route], profiles: Feed[Route]) -> None:
        self._feed = feed
        self._profiles = profiles
        self._seen = {route.code for route in feed.items}
        self._undecided: list[tuple[Found, Route]] = []

    def offer(self, finds: Iterable[tuple[Found, Route]]) -> None:
        ours: set[str] = set()
        for found, parent in finds:
            if found.code in self._seen:
                continue
            if found.relations and not ours:
                ours = {route.code for route in self._profiles.items}
            if found.ask_as and found.ask_as[0] not in ours and not self._profiles.is_complete:
                self._undecided.append((found, parent))
            else:
                self._seen.add(found.code)
                self._feed.add([_route(found, parent, ours)])

    def offer_undecided(self) -> None:
        undecided, self._undecided = self._undecided, []
        self.offer(undecided)


def _route(found: Found, parent: Route, ours: set[str]) -> Route:
    if found.kind is KeyKind.PROFILES:
        return Route(found.code, (found.code,))
    if not found.relations:
        return replace(parent, code=found.code, relations=(), companion=found.companion)
    related = sorted(profile for profile, _ in found.relations)
    asker = next((p for p in (*found.ask_as, *related) if p in ours), parent.profiles[0])
    # Better askers that the job does not name may be represented all the same.
    better = found.ask_as[: found.ask_as.index(asker)] if asker in found.ask_as else found.ask_as
    return Route(found.code, (asker,), better, found.relations)
