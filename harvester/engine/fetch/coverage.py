"""How much of its period a reply is seen to cover. It may have been cut at either end."""

from collections import defaultdict
from datetime import date, datetime, timedelta

from harvester.datasets.timing import MONTH, Series
from harvester.periods import DAY, Span, between, month_end, month_start
from harvester.records import INTERVAL_START, Block


def extent(blocks: list[Block], series: Series) -> Span:
    """The days from the first row to the last."""
    first = min(min(block.columns[INTERVAL_START]) for block in blocks)
    last = max(max(block.columns[INTERVAL_START]) for block in blocks)
    span = Span(date.fromisoformat(first[:10]), date.fromisoformat(last[:10]))
    return span.whole_months() if series.step == MONTH else span


def channels(blocks: list[Block], series: Series) -> set[str]:
    return {name for block in blocks for name in set(block.column(series.channel))}


def covered_months(blocks: list[Block], series: Series, window: Span) -> Span | None:
    """The months of `window` that every channel runs through from end to end."""
    if series.step == MONTH:
        return extent(blocks, series).overlap(window)
    every = [_Channel(starts, series.step) for starts in _starts_by_channel(blocks, series)]
    # A channel with a row here and there says nothing about where the reply was cut.
    steady = [channel for channel in every if channel.is_steady] or every
    first = max(channel.first_whole_day for channel in steady)
    last = min(channel.last_whole_day for channel in steady)
    if first > window.first and first.day != 1:
        first = month_start(first, 1)
    if last < window.last and last != month_end(last):
        last = month_start(last) - DAY
    return between(max(first, window.first), min(last, window.last))


def rows_within(blocks: list[Block], span: Span) -> int:
    first, beyond = str(span.first), str(span.last + DAY)
    return sum(first <= start < beyond for b in blocks for start in b.columns[INTERVAL_START])


class _Channel:
    def __init__(self, starts: list[str], step: timedelta) -> None:
        begins, ends = datetime.fromisoformat(min(starts)), datetime.fromisoformat(max(starts))
        self.is_steady = len(starts) > 1 and len(starts) * step * 2 > ends - begins + step
        self.first_whole_day = (begins - step).date() + DAY
        self.last_whole_day = (ends + step).date() - DAY


def _starts_by_channel(blocks: list[Block], series: Series) -> list[list[str]]:
    by_name: dict[str, list[str]] = defaultdict(list)
    for block in blocks:
        names, starts = block.column(series.channel), block.columns[INTERVAL_START]
        if names.count(names[0]) == len(names):
            by_name[names[0]] += starts
        else:
            for name, start in zip(names, starts, strict=True):
                by_name[name].append(start)
    return list(by_name.values())
