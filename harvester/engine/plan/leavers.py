"""Keys that have left CCEE's lists. Their last days may still change, so they are followed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from harvester.config.model import Job
from harvester.engine.plan.planner import partition
from harvester.engine.work import Partition, Route
from harvester.periods import ALWAYS, Span, subtract
from harvester.store.freshness import Freshness
from harvester.store.model import History

_GRACE_DAYS = 30  # after its days should have settled, for a key that keeps failing


@dataclass
class Leavers:
    """One folder's, as its ledger keeps them between passes."""

    left_on: dict[str, str] = field(default_factory=dict)
    overdue: list[str] = field(default_factory=list)  # let go next time, if the clock is right
    reach: list[str] = field(default_factory=list)  # the profiles that the jobs named, or "all"
    listed: list[str] = field(default_factory=list)  # the keys that they named

    @classmethod
    def from_state(cls, state: Any) -> Self:
        return cls(**state or {})

    def follow(
        self, jobs: Sequence[Job], missing: Mapping[str, History], today: date, settle_days: int
    ) -> Iterator[tuple[Partition, History]]:
        """`missing` are the keys that earlier passes wanted or followed, and this one has not."""
        earlier, discovering = replace(self), [job for job in jobs if job.keys is None]
        reach = {p for job in discovering for p in (["all"] if job.all_profiles else job.profiles)}
        self.left_on, self.overdue, self.reach = {}, [], sorted(reach)
        self.listed = sorted({key.code for job in jobs for key in job.keys or ()})
        # What the user has taken out of the jobs was meant to go.
        is_narrower = "all" not in reach and not reach.issuperset(earlier.reach)
        for key in sorted(missing.keys() - earlier.listed):
            profiles = _profiles_of(history := missing[key])
            if not any(history) or (is_narrower and reach.isdisjoint(profiles)):
                continue
            left_on = min(today, date.fromisoformat(earlier.left_on.get(key, str(today))))
            routes = (
                (job, Route(key, profiles or job.profiles, span=Span(ALWAYS.first, left_on)))
                for job in discovering
            )
            settled = Freshness(settle_days, math.inf).trusted(history.fetches)
            unsettled = [
                (each, history)
                for each in partition(routes, today)
                if subtract(each.span, settled) or history.failures
            ]
            is_overdue = (today - left_on).days > settle_days + _GRACE_DAYS
            if unsettled and not (is_overdue and key in earlier.overdue):
                self.left_on[key] = str(left_on)
                if is_overdue:
                    self.overdue.append(key)
                yield from unsettled


def _profiles_of(history: History) -> tuple[str, ...]:
    if history.last_profile:
        return (history.last_profile,)
    if history.former_profiles:
        return tuple(history.former_profiles)
    asked = [*(each.profiles for each in history.fetches), *(f.profile for f in history.failures)]
    return tuple(asked[-1].split()[:1]) if asked else ()
