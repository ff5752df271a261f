"""Turns "all" into keys, each with the profile that should ask for it.

Each kind of key is revealed by a listing: a job of its own, whose keys may have to be discovered
in turn. Meters come from their points, points from their profiles and profiles from their agents;
tables come from their events, and events from the months. Keys are passed on as they arrive.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from dataclasses import replace
from datetime import date
from typing import Any, Protocol, Self

import orjson

from harvester.concurrency import TaskGroup
from harvester.config.listings import listing_folder, listing_jobs
from harvester.config.model import Job
from harvester.datasets.model import Folder, Found
from harvester.datasets.request import KeyKind
from harvester.datasets.timing import Validity
from harvester.engine.plan.choice import Choice
from harvester.engine.plan.feed import Feed
from harvester.engine.plan.routes import Chooser, Sighting, combined, per_filter_value
from harvester.engine.work import Partition, Route
from harvester.failures import Cause, Failure
from harvester.periods import Span
from harvester.records import Record
from harvester.soap.characters import DAMAGED

_ANYONE_MAY_ASK = (KeyKind.AGENTS, KeyKind.CNPJS, KeyKind.PERIOD)


class ListingSource(Protocol):
    """Where a list's records come from: the store, or CCEE."""

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        """Adds the keys that the partition's records reveal."""


def is_listing(folder: Folder) -> bool:
    """Whether discovery reads and writes this folder."""
    return bool(folder.dataset.reveals) and folder == listing_folder(folder.dataset, folder)


def by_shard(partition: Partition) -> list[tuple[str, Partition]]:
    """A listing's parts, newest first, each with its shard's month."""
    if not partition.folder.dataset.series:
        return [("", partition)]
    return [(span.month, replace(partition, span=span)) for span in partition.span.by_month()][::-1]


def revealed(partition: Partition, records: Iterable[Record]) -> list[Found]:
    """The keys in a registry's records, or in all of one month's."""
    find, timing = partition.folder.dataset.find, partition.folder.dataset.timing
    assert find is not None
    if isinstance(timing, Validity):  # its shard may hold other jobs' periods too
        return list(find([each for each in records if timing.touches(each, partition.span)]))
    # Sorted, so that of two entries for one key the same one always counts.
    finds = find(sorted(records, key=orjson.dumps))
    return [found._replace(span=partition.span) for found in finds]


class Discovery:
    """One pass's lists. They are read in the background, for as long as it is entered."""

    def __init__(self, source: ListingSource, today: date, width: int) -> None:
        self.notes: dict[str, None] = {}
        self.failures: dict[str, tuple[Job, Failure]] = {}  # by message
        self._source = source
        self._today = today
        self._width = width
        self._group = TaskGroup()
        self._turns = defaultdict[tuple[str, str], asyncio.Lock](asyncio.Lock)
        self._listings: dict[tuple[str, str, Span], Feed[Found]] = {}
        self._sightings: dict[object, Feed[Sighting]] = {}
        self._feeds: dict[object, Feed[Route]] = {}
        self._choosers: dict[Feed[Route], Chooser] = {}

    async def __aenter__(self) -> Self:
        await self._group.__aenter__()
        return self

    async def __aexit__(self, *error: Any) -> None:
        await self._group.__aexit__(*error)

    def begin(self, job: Job) -> None:
        """Starts on a job's lists before its routes are asked for."""
        if job.discovers_keys:
            self._feed(job, job.folder.kind)
        if isinstance(per := job.folder.key.per, KeyKind):
            self._sighted(job, per)

    async def routes(self, job: Job) -> AsyncIterator[list[Route]]:
        """The job's keys. Those that need no list come first."""
        is_empty = True
        async for batch in self._routes(job):
            is_empty = is_empty and not batch
            yield batch
        if is_empty and job.period(self._today):
            per = job.folder.key.per
            kind = per if isinstance(per, KeyKind) else job.folder.kind
            pilot = "" if job.folder.dataset.in_pilot else " CCEE's pilot has none."
            self._note(job, f"found no {kind}. Check the job's profiles and dates.{pilot}")

    def listing(self, partition: Partition) -> Feed[Found]:
        """What one key's records reveal. However many ask, it is read once."""
        identity = (partition.folder.name, partition.key, partition.span)
        if identity not in self._listings:
            self._listings[identity] = Feed()
            self._group.start(self._read(partition, self._listings[identity]))
        return self._listings[identity]

    async def askers(self, partition: Partition) -> list[str]:
        """Who should ask for a key, by every list that shows it."""
        if not partition.job.discovers_keys:
            return []
        await (feed := self._feed(partition.job, partition.folder.kind)).whole()
        chooser = self._choosers.get(feed)
        return list(chooser.askers.get(partition.key, ())) if chooser else []

    async def companion(self, partition: Partition, profile: str) -> str | None:
        kind = partition.folder.kind
        [job] = listing_jobs(partition.job, kind)
        period = job.period(self._today) or partition.span
        finds = await self.listing(Partition(job, Route(profile, (profile,)), period)).whole()
        return next((f.companion for f in finds if (f.kind, f.code) == (kind, partition.key)), None)

    async def _routes(self, job: Job) -> AsyncIterator[list[Route]]:
        self.begin(job)
        if not isinstance(per := job.folder.key.per, KeyKind):
            async for batch in self._own_routes(job):
                yield per_filter_value(job.folder, batch)
            return
        own = [route async for batch in self._own_routes(job) for route in batch]
        choice = Choice(job, per)
        async for sightings in self._sighted(job, per).batches():
            yield list(combined(job.folder, own, (f for f, _ in sightings if choice.takes(f))))
        self.failures.update((each.message, (job, each)) for each in choice.unknown_names())

    async def _own_routes(self, job: Job) -> AsyncIterator[list[Route]]:
        """For the keys that the job names, or for "all" of them."""
        kind = job.folder.kind
        if job.keys is None:
            async for batch in self._feed(job, kind).batches():
                yield batch
            return
        ready = (key for key in job.keys if key.profile or not job.all_profiles)
        yield [Route(key.code, (key.profile,) if key.profile else job.profiles) for key in ready]
        unassigned = {key.code: key for key in job.keys if job.all_profiles and not key.profile}
        if job.discovers_keys:
            async for batch in self._feed(job, kind).batches():
                yield [route for route in batch if unassigned.pop(route.code, None)]
        profiles = job.profiles
        if unassigned and kind not in _ANYONE_MAY_ASK:
            everyone = await self._feed(job, KeyKind.PROFILES).whole()
            profiles += tuple(sorted({route.code for route in everyone} - {*profiles}))
        yield [Route(code, profiles) for code in unassigned]

    def _feed(self, job: Job, kind: KeyKind) -> Feed[Route]:
        """The routes of every key of this kind within the job's reach."""
        listings = listing_jobs(job, kind)
        if (identity := (kind, job.profiles, listings)) not in self._feeds:
            feed = self._feeds[identity] = Feed()
            if kind is KeyKind.PROFILES and not job.companies:
                feed.add(Route(profile, (profile,)) for profile in job.profiles)
            if listings:
                profiles = self._feed(listings[0], KeyKind.PROFILES)
                chooser = self._choosers[feed] = Chooser(feed, profiles)
                self._group.start(self._choose(chooser, self._sighted(job, kind)))
            else:
                feed.complete()
        return self._feeds[identity]

    async def _choose(self, chooser: Chooser, sightings: Feed[Sighting]) -> None:
        async for batch in sightings.batches():
            chooser.offer(batch)
        chooser.finish()

    def _sighted(self, job: Job, kind: KeyKind) -> Feed[Sighting]:
        listings = listing_jobs(job, kind)
        if (kind, listings) not in self._sightings:
            feed = self._sightings[kind, listings] = Feed()
            self._group.start(self._follow(listings, kind, feed))
        return self._sightings[kind, listings]

    async def _follow(self, listings: Iterable[Job], kind: KeyKind, feed: Feed[Sighting]) -> None:
        slots = asyncio.Semaphore(self._width)

        async def follow(parent: Partition) -> None:
            listing = self.listing(parent)
            async for batch in listing.batches():
                finds = (f for f in batch if f.kind is kind and self._is_sound(f, parent.job))
                feed.add((found, parent.route) for found in finds)
            slots.release()
            is_certain_to_exist = parent.job.keys or parent.folder.key.is_internal
            if is_certain_to_exist and not listing.items and not parent.folder.dataset.series:
                self._note(parent.job, f"found no {kind} for {parent.key}.")

        async with TaskGroup() as group:
            for job in listings:
                async for routes in self._routes(job):
                    for route in routes:
                        if span := route.within(job.period(self._today)):
                            await slots.acquire()
                            group.start(follow(Partition(job, route, span)))
        feed.complete()

    async def _read(self, partition: Partition, feed: Feed[Found]) -> None:
        # One period at a time, so that each finds stored the days that it shares with another.
        async with self._turns[partition.folder.name, partition.key]:
            await self._source.read(partition, feed)
        feed.complete()

    def _is_sound(self, found: Found, job: Job) -> bool:
        """Asking for a damaged code would pass for "no data"."""
        if DAMAGED in found.code:
            message = f"one of the listed {found.kind} has a damaged code, {found.code}"
            remedy = "List the right code in a job, and tell CCEE's support."
            self.failures[message] = job, Failure(Cause.GARBLED, message, remedy=remedy)
        return DAMAGED not in found.code

    def _note(self, job: Job, text: str) -> None:
        self.notes[f"{job.folder.name}: {text}"] = None
