"""Ranges of whole days in Brasília, and the arithmetic that windows and shards rest on."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta, timezone
from typing import NamedTuple

# Measurements ignore daylight saving, and Brazil has had none since 2019.
BRASILIA_SECONDS = -3 * 3_600
BRASILIA = timezone(timedelta(seconds=BRASILIA_SECONDS))
DAY = timedelta(days=1)
DAY_SECONDS = 86_400

_FIRST_YEAR, _LAST_YEAR = 1990, 2100
_DATE_SPELLINGS = (
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d{1,2})[-/](?P<day>\d{1,2})"),
    re.compile(r"(?P<day>\d{1,2})[-/.](?P<month>\d{1,2})[-/.](?P<year>\d{4})"),
)
_MONTH_SPELLINGS = (
    re.compile(r"(?P<year>\d{4})(?:[-/.]|(?=\d\d))(?P<month>0?[1-9]|1[0-2])"),
    re.compile(r"(?P<month>0?[1-9]|1[0-2])[-/.](?P<year>\d{4})"),
)


def parse_date(value: object) -> date:
    """A TOML date, or text as 2024-02-01 or 01/02/2024. The day always comes before the month."""
    if isinstance(value, datetime) and value.time() == datetime.min.time():
        value = value.date()
    for spelling in _DATE_SPELLINGS:
        if found := spelling.fullmatch(str(value).strip()):
            try:
                day = date(**{part: int(digits) for part, digits in found.groupdict().items()})
            except ValueError:
                break
            if not _FIRST_YEAR <= day.year <= _LAST_YEAR:
                raise ValueError(f"{day} is out of range. Use {_FIRST_YEAR} to {_LAST_YEAR}")
            return day
    raise ValueError(f"'{value}' is not a date. Write 2024-02-01, or \"01/02/2024\" (day first)")


def parse_month(value: object) -> "Span":
    """Text as 2024-02 or 02/2024, or a date within the month."""
    if isinstance(value, date):
        return Span(month_start(value), month_end(value))
    for spelling in _MONTH_SPELLINGS:
        if found := spelling.fullmatch(str(value).strip()):
            return parse_month(parse_date(f"{found['year']}-{found['month']}-1"))
    raise ValueError(f"'{value}' is not a month. Write 2024-02 or 02/2024")


def day_of(timestamp: float) -> date:
    """The date in Brasília at a Unix time."""
    return datetime.fromtimestamp(timestamp, BRASILIA).date()


def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def month_end(day: date) -> date:
    return month_start(day, 1) - DAY


class Span(NamedTuple):
    """The days from `first` to `last`, both included. Never empty."""

    first: date
    last: date

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def months(self) -> int:
        """How many calendar months it touches."""
        return (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1

    @property
    def month(self) -> str:
        """The month of its first day, as shards are named: `2024-01`."""
        return self.first.isoformat()[:7]

    @property
    def last_month(self) -> str:
        return self.last.isoformat()[:7]

    def overlap(self, other: "Span") -> "Span | None":
        return between(max(self.first, other.first), min(self.last, other.last))

    def clip(self, others: Iterable["Span"]) -> list["Span"]:
        """The part of each that lies within it."""
        return list(filter(None, map(self.overlap, others)))

    def whole_months(self) -> "Span":
        return Span(month_start(self.first), month_end(self.last))

    def newest(self, months: int) -> "Span":
        """Its part within its last `months` calendar months."""
        return Span(max(self.first, month_start(self.last, 1 - months)), self.last)

    def oldest(self, months: int) -> "Span":
        """Its part within its first `months` calendar months."""
        return Span(self.first, min(self.last, month_start(self.first, months) - DAY))

    def halves(self) -> list["Span"]:
        """Cut between months, if it has several. A single day stays whole."""
        if self.months > 1:
            first = self.oldest(self.months // 2)
        else:
            first = Span(self.first, self.first + DAY * ((self.days - 1) // 2))
        return [first, *subtract(self, [first])]

    def before(self, day: date) -> "Span | None":
        return between(self.first, min(self.last, day - DAY))

    def after(self, day: date) -> "Span | None":
        return between(max(self.first, day + DAY), self.last)

    def by_month(self) -> Iterator["Span"]:
        first = self.first
        while first <= self.last:
            last = min(self.last, month_end(first))
            yield Span(first, last)
            first = last + DAY


# The period of data that has none, such as a point's registration.
ALWAYS = Span(date(1900, 1, 1), date(2999, 12, 31))


def between(first: date, last: date) -> Span | None:
    return Span(first, last) if first <= last else None


def union(spans: Iterable[Span]) -> list[Span]:
    """The same days as the fewest spans, oldest first."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.first <= merged[-1].last + DAY:
            merged[-1] = Span(merged[-1].first, max(merged[-1].last, span.last))
        else:
            merged.append(span)
    return merged


def subtract(span: Span, holes: Iterable[Span]) -> list[Span]:
    """The days of `span` that are in no hole, oldest first."""
    left: list[Span] = []
    first = span.first
    for hole in sorted(holes):
        if hole.first > span.last:
            break
        if hole.first > first:
            left.append(Span(first, hole.first - DAY))
        first = max(first, hole.last + DAY)
    if first <= span.last:
        left.append(Span(first, span.last))
    return left
