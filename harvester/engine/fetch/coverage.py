"""How much of its period a reply is seen to cover. It may have been cut at either end."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from harvester.datasets.timing import MONTH, Series
from harvester.periods import DAY, Span, between, subtract
from harvester.records import INTERVAL_START, Block

_ROWS_A_SAMPLE = 12


class Coverage(NamedTuple):
    """Where a reply's rows begin and end."""

    touched: Span  # from the day of the first row to that of the last
    whole: Span | None  # the days that every channel runs through from end to end
    end: str  # the start of the last interval that every channel reaches

    @classmethod
    def of(cls, blocks: Sequence[Block], series: Series) -> "Coverage":
        every = [_Channel(starts, series.step) for starts in _starts_by_channel(blocks, series)]
        touched = Span(min(c.first for c in every).date(), max(c.last for c in every).date())
        # A channel with a row here and there says nothing about where the reply was cut.
        steady = [channel for channel in every if channel.is_steady] or every
        first, last = max(c.first for c in steady), min(c.last for c in steady)
        if series.step == MONTH:
            return cls(touched.whole_months(), touched.whole_months(), last.isoformat())
        whole = between((first - series.step).date() + DAY, (last + series.step).date() - DAY)
        return cls(touched, whole, last.isoformat())


def channels(blocks: Sequence[Block], series: Series) -> set[str]:
    return {name for block in blocks for name in set(block.column(series.channel))}


def rows_within(blocks: Sequence[Block], span: Span) -> int:
    first, beyond = str(span.first), str(span.last + DAY)
    return sum(first <= start < beyond for b in blocks for start in b.columns[INTERVAL_START])


def blank_days(blocks: Sequence[Block], series: Series, span: Span) -> list[Span]:
    """The days of `span` that no row stands for."""
    columns = [block.columns[INTERVAL_START] for block in blocks]
    # Most replies have no blank day, and a sample shows that.
    sample = {start[:10] for column in columns for start in column[::_ROWS_A_SAMPLE]}
    first, last = map(str, span)
    if sum(first <= day <= last for day in sample) == span.days:
        return []
    days = map(date.fromisoformat, {start[:10] for column in columns for start in column})
    if series.step == MONTH:
        return subtract(span, (Span(day, day).whole_months() for day in days))
    reach = max(series.step - DAY, timedelta(0))
    return subtract(span, (Span(day - reach, day + reach) for day in days))


class _Channel:
    def __init__(self, starts: list[str], step: timedelta) -> None:
        starts.sort()
        self.first, self.last = map(datetime.fromisoformat, (starts[0], starts[-1]))
        length = self.last - self.first + step
        self.is_steady = len(starts) > 1 and len(starts) * step * 2 > length


def _starts_by_channel(blocks: Sequence[Block], series: Series) -> list[list[str]]:
    by_name: dict[str, list[str]] = defaultdict(list)
    for block in blocks:
        names, starts = block.column(series.channel), block.columns[INTERVAL_START]
        if names.count(names[0]) == len(names):
            by_name[names[0]] += starts
        else:
            for name, start in zip(names, starts, strict=True):
                by_name[name].append(start)
    return list(by_name.values())
