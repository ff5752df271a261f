"""A reply's records as a shard's lines: in order, and each once. No I/O happens here."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import chain, compress, pairwise
from typing import NamedTuple

import orjson

from harvester.datasets import quality
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series, ends_after, parse_time
from harvester.periods import DAY, Span
from harvester.records import INTERVAL_START, PROFILE, Block, Record, count_rows

Identity = tuple[str, ...]

# Every line of a series opens with its interval's start, so that is found without parsing.
_OPENING = len(f'{{"{INTERVAL_START}":"')
DAY_IN_LINE = slice(_OPENING, _OPENING + len("2024-01-01"))
START_IN_LINE = slice(_OPENING, _OPENING + len("2024-01-01T00:00:00-03:00"))


class Change(NamedTuple):
    """A record that gave way to another."""

    old: Record
    new: Record | None  # None: withdrawn
    is_duplicate: bool = False  # the interval came more than once, and `old` was not counted


class Rows(NamedTuple):
    """What a shard should hold of a reply, and the measurements that lost to a better one."""

    lines: list[bytes]
    conflicts: list[Change]
    blocks: Sequence[Block]  # the same records as they came, losers and repeats included


def rows_by_span(folder: Folder, blocks: Sequence[Block], spans: Sequence[Span]) -> Iterator[Rows]:
    """One shard's at a time, so that its lines are written while the processor still has them."""
    series = folder.dataset.series
    if not series or series.until:  # a range may belong to a shard before all of these
        yield from [rows_of(folder, blocks)] * len(spans)
        return
    ordered = [block.in_order_of(INTERVAL_START) for block in blocks]
    for first, last in spans:
        parts = (block.between(INTERVAL_START, str(first), str(last + DAY)) for block in ordered)
        yield rows_of(folder, list(filter(None, parts)))


def rows_of(folder: Folder, blocks: Sequence[Block]) -> Rows:
    starts = set[str]().union(*(block.column(INTERVAL_START) for block in blocks))
    if len(starts) == count_rows(blocks):  # each line opens with a start of its own
        return Rows(sorted(chain.from_iterable(block.lines() for block in blocks)), [], blocks)
    entries: set[tuple[Identity, bytes]] = set()
    for block in blocks:
        identities = zip(*map(block.column, _identity_fields(folder) or ("",)), strict=True)
        entries.update(zip(identities, block.lines(), strict=True))
    ordered, series = sorted(entries), folder.dataset.series
    if not (series and series.measured):
        return Rows([line for _, line in ordered], [], blocks)
    contested = {a[0] for (a, _), (b, _) in pairwise(ordered) if a == b} | _both_ways(blocks)
    rivals: dict[str, list[bytes]] = {start: [] for start in sorted(contested)}
    for (start, *_), line in ordered if contested else ():
        rivals.get(start, []).append(line)
    losers = dict(pair for lines in rivals.values() for pair in _losers(folder, series, lines))
    conflicts = [c for c in losers.values() if c.new and not is_same(folder, c.old, c.new)]
    return Rows([line for _, line in ordered if line not in losers], conflicts, blocks)


def _both_ways(blocks: Sequence[Block]) -> set[str]:
    """The intervals that come both as missing and as a reading."""
    missing, read = set[str](), set[str]()
    for block in blocks:
        starts, statuses = block.column(INTERVAL_START), block.column(quality.STATUS)
        missing.update(compress(starts, map(quality.MISSING_STATUS.__eq__, statuses)))
        read.update(compress(starts, map(quality.MISSING_STATUS.__ne__, statuses)))
    return missing & read


def _losers(folder: Folder, series: Series, lines: list[bytes]) -> Iterator[tuple[bytes, Change]]:
    """Of one interval's rows. An hour stored twice would be billed twice."""
    kept: list[Record] = []
    parsed = ((line, orjson.loads(line)) for line in reversed(lines))
    for line, record in sorted(parsed, key=lambda pair: quality.rank(pair[1])):
        twins = (each for each in kept if identity(folder, each) == identity(folder, record))
        fillers = (each for each in kept if fills(series, each, record))
        if winner := next(twins, None) or next(fillers, None):
            yield line, Change(record, winner, is_duplicate=True)
        else:
            kept.append(record)


def fills(series: Series, reading: Record, gap: Record) -> bool:
    """Whether `gap` says that the interval is missing, and `reading` has what it lacks."""
    is_alike = series.channel not in gap or channel_of(series, gap) == channel_of(series, reading)
    return is_alike and quality.is_missing(gap) and not quality.is_missing(reading)


def channel_of(series: Series, record: Record) -> str:
    return record.get(series.channel) or quality.NET


def identity(folder: Folder, record: Record) -> Identity:
    return tuple(record.get(name, "") for name in _identity_fields(folder))


def _identity_fields(folder: Folder) -> tuple[str, ...]:
    dataset = folder.dataset
    return (INTERVAL_START, *dataset.identity) if dataset.series else dataset.identity


def is_same(folder: Folder, one: Record, other: Record) -> bool:
    """Neither who asked nor how an instant is spelt is part of the data."""
    differing = {name for name in one.keys() | other.keys() if one.get(name) != other.get(name)}
    for name in differing & folder.dataset.time_fields if folder.dataset.series else ():
        with suppress(KeyError, ValueError, OverflowError):
            if parse_time(one[name]) == parse_time(other[name]):
                differing.remove(name)
    return differing <= {PROFILE}


def line_of(record: Record) -> bytes:
    return orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)


def in_order(folder: Folder, lines: Iterable[bytes]) -> list[bytes]:
    return sorted(set(lines), key=lambda line: (identity(folder, orjson.loads(line)), line))


def locate(lines: Sequence[bytes], span: Span) -> slice:
    """Where a span's days are in a series' sorted lines."""

    def day(value: date) -> bytes:
        return value.isoformat().encode()

    start = bisect_left(lines, day(span.first), key=lambda line: line[DAY_IN_LINE])
    return slice(start, bisect_right(lines, day(span.last), key=lambda line: line[DAY_IN_LINE]))


def ranges_into(series: Series, lines: list[bytes], day: date) -> list[bytes]:
    """The rows that began before `day`, and are ranges that are still under way then."""
    earlier = lines[: locate(lines, Span(day, day)).start] if series.until else []
    return [line for line in earlier if ends_after(orjson.loads(line).get(series.until, ""), day)]
