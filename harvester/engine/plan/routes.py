"""From the keys that listings reveal to routes: who asks, for which months, with which parts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from harvester.datasets.model import Folder, Found
from harvester.datasets.request import KEY_SEPARATOR, Filter, KeyKind
from harvester.engine.plan.feed import Feed
from harvester.engine.work import Route
from harvester.periods import Span

# A key, and the route of the listing that showed it.
Sighting = tuple[Found, Route]


class Chooser:
    """Passes each key on once, as soon as it is certain who should ask for it."""

    def __init__(self, feed: Feed[Route], profiles: Feed[Route]) -> None:
        self._feed = feed
        self.askers = defaultdict[str, dict[str, None]](dict)  # by key, as each list has it
        self._profiles = profiles
        self._seen = {route.code for route in feed.items}
        self._undecided: list[Sighting] = []
        self._months: dict[tuple[str, tuple[str, ...]], list[Span]] = {}

    def offer(self, sightings: Iterable[Sighting]) -> None:
        ours: set[str] = set()
        for found, parent in sightings:
            if found.span:  # any other month or profile may yet show it too
                self._months.setdefault((found.code, parent.profiles), []).append(found.span)
            if found.span or (found.code in self._seen and not found.relations):
                continue
            if found.relations and not ours:
                ours = {route.code for route in self._profiles.items}
            if found.ask_as and found.ask_as[0] not in ours and not self._profiles.is_complete:
                self._undecided.append((found, parent))
                continue
            route = _route(found, parent, ours)
            self.askers[found.code].update(dict.fromkeys(route.profiles))
            if found.code not in self._seen:
                self._seen.add(found.code)
                self._feed.add([route])

    def finish(self) -> None:
        """Every listing has been read."""
        undecided, self._undecided = self._undecided, []
        self.offer(undecided)
        # From the first month to the last, so that one wrong "no data" between leaves no hole.
        self._feed.add(
            Route(code, profiles, span=Span(min(months).first, max(months).last))
            for (code, profiles), months in sorted(self._months.items())
        )
        self._feed.complete()


def _route(found: Found, parent: Route, ours: set[str]) -> Route:
    if found.kind is KeyKind.PROFILES:
        return Route(found.code, (found.code,))
    if not found.relations:
        return replace(parent, code=found.code, relations=(), companion=found.companion)
    related = sorted(profile for profile, _ in found.relations)
    asker = next((p for p in (*found.ask_as, *related) if p in ours), parent.profiles[0])
    # Better askers that the job does not name may be represented all the same.
    better = found.ask_as[: found.ask_as.index(asker)] if asker in found.ask_as else found.ask_as
    # A point that has moved may name both its agents, each as the connecting one.
    role = {relation for profile, relation in found.relations if profile == asker}
    equal = (
        p
        for p in found.ask_as
        if p != asker and p in ours and any((p, r) in found.relations for r in role)
    )
    return Route(found.code, (asker,), tuple(dict.fromkeys((*better, *equal))), found.relations)


def per_filter_value(folder: Folder, routes: Sequence[Route]) -> list[Route]:
    """Each route once for each value of the key's filter, such as for each role in a contract."""
    if not isinstance(per := folder.key.per, Filter):
        return list(routes)
    chosen = dict(folder.filters).get(per.name)
    values = [str(chosen)] if chosen else per.choices
    finds = (Found(folder.kind, value, parts=((per.name, value),)) for value in values)
    return list(combined(folder, routes, finds))


def combined(folder: Folder, routes: Sequence[Route], finds: Iterable[Found]) -> Iterator[Route]:
    """Keys of several parts: one of the job's own, and then one that was found."""
    for found in finds:
        for route in routes[:1] if found.is_shared else routes:
            own = [] if found.is_shared or not route.code else [route.code]
            yield replace(
                route,
                code=KEY_SEPARATOR.join((*own, found.code)),
                parts=(*((folder.key.field, code) for code in own), *found.parts),
                span=found.span,
            )
