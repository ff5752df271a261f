"""Hours as whole numbers, counted in Brasília's fixed -03:00, where every day has 24."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from harvester.datasets.timing import HOUR
from harvester.periods import BRASILIA, Span

HOURS_A_DAY = 24
_EPOCH = datetime(1970, 1, 1, tzinfo=BRASILIA)
_CACHED_HOURS = 30 * 366 * HOURS_A_DAY


@lru_cache(_CACHED_HOURS)  # every point repeats the same texts
def hour_of(interval_start: str) -> int:
    return (datetime.fromisoformat(interval_start) - _EPOCH) // HOUR


def hour_at(timestamp: float) -> int:
    """The hour that is under way at a Unix time."""
    return (datetime.fromtimestamp(timestamp, BRASILIA) - _EPOCH) // HOUR


def start_of(hour: int) -> datetime:
    return _EPOCH + hour * HOUR


def hours_in(span: Span) -> range:
    first = (span.first - _EPOCH.date()).days * HOURS_A_DAY
    return range(first, first + span.days * HOURS_A_DAY)


def days_of(hours: Sequence[int]) -> Span:
    """The days that some hours touch. They must be in order."""
    return Span(start_of(hours[0]).date(), start_of(hours[-1]).date())
