"""The small requests that stand for a config's jobs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from harvester.config.listings import every_listing_job
from harvester.config.model import Job, Listed
from harvester.datasets.model import Folder, Found
from harvester.datasets.request import KeyKind, Part
from harvester.engine.fetch.normalize import normalize
from harvester.engine.plan.routes import combined, per_filter_value
from harvester.engine.work import Route
from harvester.periods import DAY, Span
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Page, Query

KEYS_TRIED = 3  # one key never stands for a service
_FIRST_PAGE = Page(1, 50)
_MADE_UP_CODE = "999999999999"


class Sample(NamedTuple):
    """A request, and whether its key is one that the user gave."""

    query: Query
    is_listed: bool


class Sampler:
    """Takes the keys for `"all"` from the listings answered so far, or else makes one up."""

    def __init__(self, today: date) -> None:
        self._yesterday = today - DAY
        self._found = defaultdict[KeyKind, list[Found]](list)

    def samples(self, jobs: Iterable[Job]) -> Iterator[Sample]:
        """Listings come before the jobs that need them."""
        for job in jobs:
            for each in (*reversed(list(every_listing_job(job))), job):
                yield from self._of(each)

    def learn(self, query: Query, reply: Reply) -> list[Found]:
        find = query.folder.dataset.find
        blocks = (b for each in normalize(reply.blocks, query).by_key.values() for b in each)
        records = [record for block in blocks for record in block.records()]
        finds = list(find(records)) if find else []
        for found in finds:
            self._found[found.kind].append(found)
        return finds

    def query(self, folder: Folder, route: Route, end: date | None = None) -> Query:
        day = min(end or self._yesterday, self._yesterday)
        relations = (value[0] for _, value in folder.filters if isinstance(value, tuple))
        needed = (put.value for put in folder.dataset.request if not put.only_with)
        made_up = {part.field: _MADE_UP_CODE for part in needed if isinstance(part, Part)}
        return Query(
            folder,
            route.profiles[0],
            (route.code,),
            Span(day, day),
            relation=next(relations, None),
            companion=route.companion,
            page=_FIRST_PAGE if folder.dataset.paged else None,
            parts=tuple((made_up | dict(route.parts)).items()),
        )

    def _of(self, job: Job) -> Iterator[Sample]:
        folder, per = job.folder, job.folder.key.per
        is_listed = job.keys is not None or folder.kind is KeyKind.PROFILES
        for route in self._routes(job):
            if isinstance(per, KeyKind):
                is_listed = False
                route = next(iter(combined(folder, [route], self._found[per])), route)
            else:
                route = per_filter_value(folder, [route])[0]
            yield Sample(self.query(folder, route, job.end), is_listed)

    def _routes(self, job: Job) -> Iterator[Route]:
        if job.keys is None and job.folder.kind is not KeyKind.PROFILES:
            finds = self._found[job.folder.kind][:KEYS_TRIED]
            for found in finds or [Found(job.folder.kind, _MADE_UP_CODE)]:
                for profile in job.profiles:
                    yield Route(
                        found.code, (profile,), companion=found.companion, parts=found.parts
                    )
            return
        for key in job.keys or [Listed(profile, profile) for profile in job.profiles]:
            for profile in [key.profile] if key.profile else job.profiles:
                yield Route(key.code, (profile,))
