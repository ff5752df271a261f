"""Which wanted days need a request now."""

import math
from dataclasses import dataclass

from harvester.config.model import Refresh
from harvester.datasets.timing import MONTH
from harvester.engine.work import Partition
from harvester.periods import Span, subtract, union
from harvester.store.freshness import Freshness
from harvester.store.model import FailedFetch, History

_LONGEST_BACKOFF_SECONDS = 6 * 3600


@dataclass(frozen=True)
class RefreshPolicy:
    """Which stored answers still hold at one moment."""

    refresh: Refresh
    now: float
    everything: bool = False  # ask again even for what has settled
    backoff_seconds: float = 0  # how long failed work waits at first; a single run retries it all

    def due(self, partition: Partition, history: History) -> list[Span]:
        series = partition.folder.dataset.series
        settle_days = self.refresh.settle_days if series and not self.everything else None
        max_age = 0 if self.everything else self.refresh.every_hours * 3600
        waiting = [failed.span for failed in history.failures if self.is_backing_off(failed)]
        fetches = history.fetches
        if partition.is_listed:  # a profile that the user typed may since have been corrected
            fetches = [each for each in fetches if each.holds_for(partition.route.profiles)]

        def untrusted(fresh_after: float) -> list[Span]:
            trusted = Freshness(settle_days, fresh_after).trusted(fetches)
            return subtract(partition.span, trusted + waiting)

        spans = untrusted(self.now - max_age)
        if series is None:
            return [partition.span] if spans else []
        if spans and spans != untrusted(-math.inf):
            # Once one provisional day is due, all go. Otherwise each day of a job that follows
            # yesterday would keep its own timetable, and cost its own request.
            spans = untrusted(math.inf)
        if series.sparse or series.step == MONTH:
            # Such a row stands for many days and is filed under the first, so months go whole.
            return union(
                filter(None, (span.whole_months().overlap(partition.span) for span in spans))
            )
        return spans

    def is_backing_off(self, failed: FailedFetch) -> bool:
        wait = self.backoff_seconds * (2 ** min(max(failed.streak - 1, 0), 30) - 1)
        return wait > 0 and self.now < failed.failed_at + min(wait, _LONGEST_BACKOFF_SECONDS)
