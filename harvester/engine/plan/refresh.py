"""Which wanted days need a request now, and how they are cut into requests."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from harvester.config.model import Refresh
from harvester.datasets.timing import MONTH
from harvester.engine.work import Partition, Task
from harvester.periods import Span, subtract, union
from harvester.store.freshness import Freshness
from harvester.store.model import FailedFetch, History

_LONGEST_REST_SECONDS = 6 * 3600


@dataclass(frozen=True)
class RefreshPolicy:
    refresh: Refresh
    now: float
    everything: bool = False  # ask again even for what has settled
    backoff_seconds: float = 0  # how long failed work waits at first; a single run retries it all

    def needed(self, want: Partition, history: History) -> list[Span]:
        series = want.folder.dataset.series
        settle_days = self.refresh.settle_days if series and not self.everything else None
        max_age = 0 if self.everything else self.refresh.every_hours * 3600
        resting = [failed.span for failed in history.failures if self.is_backing_off(failed)]
        fetches = history.fetches
        if want.job.keys is not None:  # a profile that the user typed may since have been corrected
            fetches = [each for each in fetches if each.holds_for(want.route.profiles)]

        def untrusted(fresh_after: float) -> list[Span]:
            trusted = Freshness(settle_days, fresh_after).trusted(fetches)
            return subtract(want.span, trusted + resting)

        spans = untrusted(self.now - max_age)
        if series is None:
            return [want.span] if spans else []
        if spans and spans != untrusted(-math.inf):
            # Once one provisional day is due, all go. Otherwise each day of a job that follows
            # yesterday would keep its own timetable, and cost its own request.
            spans = untrusted(math.inf)
        if series.sparse or series.step == MONTH:
            # Such a row stands for many days and is filed under the first, so months go whole.
            return union(filter(None, (span.whole_months().overlap(want.span) for span in spans)))
        return spans

    def is_backing_off(self, failed: FailedFetch) -> bool:
        rest = self.backoff_seconds * (2 ** min(max(failed.streak - 1, 0), 30) - 1)
        return rest > 0 and self.now < failed.failed_at + min(rest, _LONGEST_REST_SECONDS)


class Batch(NamedTuple):
    wants: tuple[Partition, ...]
    spans: tuple[Span, ...]

    @property
    def key_days(self) -> int:
        return sum(Task(self.wants, span).key_days for span in self.spans)

    def tasks(self, window_months: Callable[[], int]) -> Iterator[Task]:
        """Newest first. The length is read for each task, as it may be learnt along the way."""
        series = self.wants[0].folder.dataset.series
        for span in reversed(self.spans):
            rest: Span | None = span
            while rest:
                window = series.newest_window(rest, window_months()) if series else rest
                yield Task(self.wants, window)
                rest = rest.before(window.first)


def in_batches(needs: Iterable[Batch]) -> Iterator[Batch]:
    """Joins keys that can share requests. The needs are all one job's."""
    alike: dict[tuple[tuple[str, ...], tuple[Span, ...]], list[Partition]] = {}
    for need in needs:
        want = need.wants[0]
        # With several profiles to try, each key may answer to a different one.
        size = want.folder.dataset.keys_a_request if len(want.route.profiles) == 1 else 1
        likeness = (want.route.profiles, need.spans)
        alike.setdefault(likeness, []).append(want)
        if len(alike[likeness]) == size:
            yield Batch(tuple(alike.pop(likeness)), need.spans)
    for (_, spans), wants in alike.items():
        yield Batch(tuple(wants), spans)
