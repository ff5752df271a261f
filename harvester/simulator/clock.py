"""Brasília's two clocks: standard time for metering, civil time for contracts and registries.

Hours are numbered from EPOCH, which turns periods into ranges of integers.
"""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone

HOUR = timedelta(hours=1)
STANDARD = timezone(-3 * HOUR)
SUMMER = timezone(-2 * HOUR)
EPOCH = datetime(2015, 1, 1, tzinfo=STANDARD)

# Spelled out because Windows has no time zone database. Clocks changed at midnight.
_SUMMERS = [
    (datetime.combine(first, time(), STANDARD), datetime.combine(after, time(), SUMMER))
    for first, after in [
        (date(2014, 10, 19), date(2015, 2, 22)),
        (date(2015, 10, 18), date(2016, 2, 21)),
        (date(2016, 10, 16), date(2017, 2, 19)),
        (date(2017, 10, 15), date(2018, 2, 18)),
        (date(2018, 11, 4), date(2019, 2, 17)),
    ]
]


def standard(moment: datetime) -> datetime:
    """Read a time that has no offset as -03:00."""
    return moment if moment.tzinfo else moment.replace(tzinfo=STANDARD)


def civil(moment: datetime) -> datetime:
    """Read a time that has no offset as a wall clock; of two 23:00s, it is the first."""
    if moment.tzinfo:
        return moment
    in_summer = moment.replace(tzinfo=SUMMER)
    return in_summer if _is_summer(in_summer) else standard(moment)


def civil_end(moment: datetime) -> datetime:
    """Like `civil`, but of two 23:00s it is the second, so that a day keeps its 25th hour."""
    return civil(moment) if _is_summer(standard(moment)) else standard(moment)


def on_wall_clock(moment: datetime) -> datetime:
    return moment.astimezone(SUMMER if _is_summer(moment) else STANDARD)


def civil_month(year: int, month: int) -> datetime:
    """The first instant of a month. Months past December run into the next years."""
    years, index = divmod(month - 1, 12)
    return civil(datetime.combine(date(year + years, index + 1, 1), time()))


def hour_containing(moment: datetime) -> int:
    return (standard(moment) - EPOCH) // HOUR


def hour_from(moment: datetime) -> int:
    """The first hour that starts at or after `moment`."""
    return -((EPOCH - standard(moment)) // HOUR)


def hours_of(day: date) -> range:
    first = (day - EPOCH.date()).days * 24
    return range(first, first + 24)


def start_of(hour: int) -> datetime:
    return EPOCH + hour * HOUR


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def months_touching(hours: range) -> Iterator[range]:
    """The whole standard-time months that hold any of `hours`."""
    hour = hours.start
    while hour < hours.stop:
        first = start_of(hour).date().replace(day=1)
        following = (first + timedelta(days=31)).replace(day=1)
        hour = hours_of(following).start
        yield range(hours_of(first).start, hour)


def _is_summer(moment: datetime) -> bool:
    return any(start <= moment < end for start, end in _SUMMERS)
