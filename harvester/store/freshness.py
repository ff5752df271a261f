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
    profiles: str  # the one that got rows, or all that got none, with spaces between
    has_rows: bool

    @classmethod
    def of(cls, span: Span, fetched_at: float, profiles: Iterable[str], has_rows: bool) -> "Fetch":
        days = span.first.toordinal(), span.last.toordinal()
        return cls(*days, fetched_at, " ".join(profiles), has_rows)

    def holds_for(self, profiles: Iterable[str]) -> bool:
        """CCEE says "no data" to the wrong profile, so that answer binds no other."""
        return self.has_rows or set(profiles) <= set(self.profiles.split())

    def is_continued_by(self, later: "Fetch") -> bool:
        alike = (self.profiles, self.has_rows) == (later.profiles, later.has_rows)
        return alike and self.last + 1 == later.first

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
        for first, last, fetched_at, _, _ in fetches:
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
