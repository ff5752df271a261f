"""When fetched data may be trusted, and when it must be asked for again."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from harvester.periods import Span

_SECONDS_A_DAY = 86_400
_BRASILIA_SECONDS = -3 * 3_600
_UNIX_EPOCH_DAY = date(1970, 1, 1).toordinal()


class Fetch(NamedTuple):
    """Days that CCEE answered for. They are ordinals: a plan reads hundreds of thousands."""

    first: int
    last: int
    fetched_at: float

    @property
    def span(self) -> Span:
        return Span(date.fromordinal(self.first), date.fromordinal(self.last))


def last_settled_day(fetched_at: float, settle_days: int) -> int:
    """The last day that had been over for `settle_days` when it was fetched."""
    return int(fetched_at + _BRASILIA_SECONDS) // _SECONDS_A_DAY + _UNIX_EPOCH_DAY - settle_days - 1


@dataclass(frozen=True)
class Freshness:
    settle_days: int | None  # None: nothing ever settles
    fresh_after: float  # what has not settled is trusted only if fetched after this

    def trusted(self, fetches: Iterable[Fetch]) -> list[Span]:
        """The days that need no request. `fetches` are one key's, oldest day first."""
        runs: list[list[int]] = []
        for first, last, fetched_at in fetches:
            if fetched_at < self.fresh_after:
                if self.settle_days is None:
                    continue
                last = min(last, last_settled_day(fetched_at, self.settle_days))
            if last < first:
                continue
            if runs and runs[-1][1] + 1 == first:
                runs[-1][1] = last
            else:
                runs.append([first, last])
        return [Span(date.fromordinal(first), date.fromordinal(last)) for first, last in runs]
