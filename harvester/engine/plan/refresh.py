"""Which wanted days need a request now."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from harvester.config.model import Refresh, Scope
from harvester.datasets.timing import MONTH
from harvester.engine.work import Partition
from harvester.periods import DAY, DAY_SECONDS, Span, between, day_of, subtract, union
from harvester.store.freshness import (
    CLOCK_SLACK_SECONDS,
    Fetch,
    Freshness,
    Recheck,
    last_settled_day,
)
from harvester.store.model import FailedFetch, History

_LONGEST_BACKOFF_SECONDS = 6 * 3600
_EARLY_SHARE = 1 / 32  # of `every_hours`: a daily cron does not start at the same second each day
_MOST_DAYS_LATE = 7
_SECOND_OPINION_SECONDS = 3 * DAY_SECONDS


class Forced(NamedTuple):
    """A `--refresh`. Until some run finishes it, older answers within its scope do not count."""

    scope: Scope
    since: float

    def as_state(self) -> list[object]:
        return [self.scope.folders, self.scope.codes, *map(str, self.scope.span), self.since]

    @classmethod
    def from_state(cls, state: Any) -> "Forced":
        folders, codes, *days, since = state
        return cls(Scope(tuple(folders), tuple(codes), Span(*map(date.fromisoformat, days))), since)


def with_refresh(unfinished: Iterable[Forced], scope: Scope, now: float) -> list[Forced]:
    """The same `--refresh` within a day carries on; a later one starts over."""
    since = {each.scope: each.since for each in unfinished}
    if now - since.get(scope, -math.inf) > DAY_SECONDS:
        since[scope] = now
    return list(map(Forced._make, since.items()))


@dataclass(frozen=True)
class RefreshPolicy:
    """Which stored answers still hold at one moment."""

    refresh: Refresh
    now: float
    forced: Sequence[Forced] = ()
    backoff_seconds: float = 0  # how long failed work waits at first; a single run retries it all

    @property
    def late_days(self) -> Span | None:
        """The days whose data may simply not be in yet. They are all provisional."""
        today = day_of(self.now)
        return between(today - DAY * min(_MOST_DAYS_LATE, self.refresh.settle_days), today)

    def due(self, partition: Partition, history: History) -> list[Span]:
        """What was never answered, has failed, is in doubt, or is provisional and old enough."""
        fetches = self._binding(partition, history)
        settle_days = self.refresh.settle_days if partition.folder.dataset.series else None

        def untrusted(fresh_after: float) -> list[Span]:
            return subtract(partition.span, Freshness(settle_days, fresh_after).trusted(fetches))

        spans = untrusted(self.now - self.refresh.every_hours * 3600 * (1 - _EARLY_SHARE))
        is_in_doubt = any(map(partition.span.overlap, history.doubted))
        if is_in_doubt or (spans and spans != untrusted(-math.inf)):
            # Once one provisional day is due, all go. Otherwise each day of a job that follows
            # yesterday would keep its own timetable, and cost its own request.
            spans = untrusted(math.inf)
        spans += (*history.doubted, *(failed.span for failed in history.failures))
        for days, since in self._forced(partition):
            spans += subtract(days, Freshness(None, since).trusted(fetches))
        return self._to_ask(partition, history, spans)

    def rechecks(self, partition: Partition, history: History) -> list[Span]:
        """The years with an answer whose turn has come to be asked for again."""
        recheck, folder = Recheck(self.refresh.recheck_days), partition.folder
        if recheck.days is None or not folder.dataset.series:
            return []
        first, last = (day.toordinal() for day in partition.span)
        settle_days = self.refresh.settle_days
        old = self.now - recheck.days * DAY_SECONDS / 3
        samples = {
            (date.fromordinal(each.first).year, each.fetched_at): each
            for each in history.fetches
            if each.fetched_at <= old
            and each.last >= first
            and each.first <= min(last, last_settled_day(each.fetched_at, settle_days))
        }
        years = {
            Span(date(year, 1, 1), date(year, 12, 31))
            for (year, _), fetch in samples.items()
            if recheck.due_at(folder.name, partition.key, fetch) <= self.now
        }
        if not years:
            return []
        settled = Freshness(settle_days, math.inf).trusted(history.fetches)
        return self._to_ask(partition, history, (d for year in years for d in year.clip(settled)))

    def known_blank(self, partition: Partition, history: History) -> tuple[Span, ...]:
        """Days whose "no data" is recent, or was given when they had settled."""
        if self._forced(partition):
            return ()
        fetches = self._binding(partition, history)
        settle_days = self.refresh.settle_days if partition.folder.dataset.series else None
        freshness = Freshness(settle_days, self.now - _SECOND_OPINION_SECONDS)
        blank = freshness.trusted(each for each in fetches if not each.has_rows)
        late = self.late_days
        is_newest = bool(blank) and blank[-1].last == fetches[-1].span.last
        if is_newest and late and blank[-1].last + DAY >= late.first:
            blank = union([*blank, Span(blank[-1].first, late.last)])
        return tuple(blank)

    def is_backing_off(self, failed: FailedFetch) -> bool:
        wait = self.backoff_seconds * (2 ** min(max(failed.streak - 1, 0), 30) - 1)
        return 0 <= self.now - failed.failed_at < min(wait, _LONGEST_BACKOFF_SECONDS)

    def _binding(self, partition: Partition, history: History) -> list[Fetch]:
        """Not "no data" that other profiles got, nor what a wrong clock dated in the future."""
        latest, profiles = self.now + CLOCK_SLACK_SECONDS, partition.route.profiles
        return [f for f in history.fetches if f.fetched_at <= latest and f.holds_for(profiles)]

    def _forced(self, partition: Partition) -> list[tuple[Span, float]]:
        whose = (partition.folder, partition.key, partition.span)
        return [(days, since) for scope, since in self.forced if (days := scope.days_of(*whose))]

    def _to_ask(self, partition: Partition, history: History, days: Iterable[Span]) -> list[Span]:
        waiting = [failed.span for failed in history.failures if self.is_backing_off(failed)]
        wanted = partition.span.clip(union(days))
        spans = [left for span in wanted for left in subtract(span, waiting)]
        if (series := partition.folder.dataset.series) is None:
            return [partition.span] if spans else []
        if series.sparse or series.step == MONTH:
            # Such a row stands for many days and is filed under the first, so months go whole.
            return union(partition.span.clip(span.whole_months() for span in spans))
        return spans
