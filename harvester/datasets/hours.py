"""Hours as whole numbers, counted in Brasília's fixed -03:00, where every day has 24."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

from harvester.datasets.timing import HOUR
from harvester.memo import Memo
from harvester.periods import BRASILIA, Span

HOURS_A_DAY = 24
_EPOCH = datetime(1970, 1, 1, tzinfo=BRASILIA)
_EPOCH_DAY, _EPOCH_TIMESTAMP = _EPOCH.toordinal(), _EPOCH.timestamp()
_SECONDS_AN_HOUR = HOUR // timedelta(seconds=1)
_CACHED_HOURS = 30 * 366 * HOURS_A_DAY


def hour_of(interval_start: str) -> int:
    return (datetime.fromisoformat(interval_start) - _EPOCH) // HOUR


hours_of = Memo(hour_of).column


def hour_at(timestamp: float) -> int:
    """The hour that is under way at a Unix time."""
    return int(timestamp - _EPOCH_TIMESTAMP) // _SECONDS_AN_HOUR


@lru_cache(_CACHED_HOURS)
def start_of(hour: int) -> datetime:
    return _EPOCH + hour * HOUR


def hours_in(span: Span) -> range:
    return hours_between(span.first.toordinal(), span.last.toordinal())


def hours_between(first_day: int, last_day: int) -> range:
    """The days are ordinals, and both are included."""
    return range((first_day - _EPOCH_DAY) * HOURS_A_DAY, (last_day + 1 - _EPOCH_DAY) * HOURS_A_DAY)


def days_of(hours: Sequence[int]) -> Span:
    """The days that some hours touch. They must be in order."""
    return Span(start_of(hours[0]).date(), start_of(hours[-1]).date())
