"""When fetched data may be trusted, and when it must be asked for again."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from harvester.periods import BRASILIA_SECONDS, DAY_SECONDS, Span

CLOCK_SLACK_SECONDS = 3_600  # two machines that share a store never quite agree

_GOLDEN_RATIO = 1.618033988749895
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
    return int(fetched_at + BRASILIA_SECONDS) // DAY_SECONDS + _UNIX_EPOCH_DAY - settle_days - 1


@dataclass(frozen=True)
class Recheck:
    """When settled days are asked for again.

    Each year of each key has its own day in the cycle, so a backfill's rechecks are spread out.
    """

    days: float | None  # None: never

    def due_at(self, folder: str, key: str, fetch: Fetch) -> float:
        if self.days is None:
            return math.inf
        cycle = self.days * DAY_SECONDS
        name = f"{folder}/{key}/{date.fromordinal(fetch.first).year}"
        # A checksum of names that differ in one digit spreads badly until it is scrambled.
        phase = zlib.crc32(name.encode()) * _GOLDEN_RATIO % 1 * cycle
        turn = phase + (math.floor((fetch.fetched_at - phase) / cycle) + 1) * cycle
        return turn + cycle / 3 if turn - fetch.fetched_at < cycle / 3 else turn


@dataclass(frozen=True)
class Freshness:
    """Which answers still hold, by their age."""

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
