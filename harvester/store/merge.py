"""What a shard holds after a fetch, and what changed in it. No I/O happens here.

The result depends only on the data: not on the order of rows, nor on how they were cut into
windows, pages or chunks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import orjson

from harvester.datasets import quality
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series, Validity, parse_time
from harvester.periods import Span
from harvester.records import INTERVAL_START, Record
from harvester.store.rows import (
    START_IN_LINE,
    Change,
    channel_of,
    fills,
    identity,
    in_order,
    is_same,
    line_of,
    locate,
)

K = TypeVar("K")


@dataclass
class Merged:
    """A shard's lines after a fetch."""

    lines: list[bytes] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    added: list[bytes] = field(default_factory=list)  # measurements of intervals that had none


def merge(folder: Folder, span: Span, old: list[bytes], new: list[bytes]) -> Merged:
    """Replaces what was asked for, `span`, and keeps the rest. Both inputs are sorted."""
    timing, misfiled = folder.dataset.timing, list[Change]()
    if isinstance(timing, Series) and new and not _are_spelt_alike(timing, old):
        old, misfiled = _respelt(folder, timing, old, span.month)
    asked = locate(old, span) if isinstance(timing, Series) else slice(0, len(old))
    before = old[asked]
    if not before or before == new:
        merged = Merged(new, added=[] if before else new)
    elif isinstance(timing, Series) and timing.measured and not folder.sparse:
        merged = _merge_measurements(folder, timing, before, new)
    else:
        merged = _replace(folder, span, before, new)
    lines = [*old[: asked.start], *merged.lines, *old[asked.stop :]]
    return Merged(lines, misfiled + merged.changes, merged.added)


def _replace(folder: Folder, span: Span, old: list[bytes], new: list[bytes]) -> Merged:
    """What the reply should have held, and does not, is withdrawn."""
    timing, same = folder.dataset.timing, set(old) & set(new)
    merged = Merged(list(same))
    arrived = _grouped((n for n in new if n not in same), lambda r: identity(folder, r))
    for record in (orjson.loads(line) for line in old if line not in same):
        if successors := arrived.get(identity(folder, record)):
            successor = successors.pop(0)
            if is_same(folder, record, successor):
                successor = record
            else:
                merged.changes.append(Change(record, successor))
            merged.lines.append(line_of(successor))
        elif isinstance(timing, Validity) and not timing.touches(record, span):
            merged.lines.append(line_of(record))
        else:
            merged.changes.append(Change(record, None))
    merged.lines += (line_of(record) for records in arrived.values() for record in records)
    return Merged(in_order(folder, merged.lines), merged.changes)


def _merge_measurements(
    folder: Folder, series: Series, old: list[bytes], new: list[bytes]
) -> Merged:
    """An interval's rows give way only to new rows of that interval and channel."""
    touched = {line[START_IN_LINE] for line in set(old) ^ set(new)}
    merged = Merged([line for line in old if line[START_IN_LINE] not in touched])

    def slots(lines: list[bytes]) -> dict[tuple[str, str], list[Record]]:
        chosen = (line for line in lines if line[START_IN_LINE] in touched)
        return _grouped(chosen, lambda r: (r[INTERVAL_START], channel_of(series, r)))

    arrived = slots(new)
    channels = sorted({channel for _, channel in arrived})
    stored = slots(old)
    for (start, channel), records in stored.items():
        # A missing hour that names no channel is filled by whichever is new.
        others = ((start, other) for other in channels if (start, other) not in stored)
        filling = (s for s in others if any(fills(series, r, records[0]) for r in arrived[s]))
        slot = (start, channel) if arrived[start, channel] else next(filling, None)
        if slot:
            _replace_slot(folder, records, arrived.pop(slot), merged)
        else:
            merged.lines += map(line_of, records)
    merged.added = [line_of(record) for records in arrived.values() for record in records]
    return Merged(in_order(folder, merged.lines + merged.added), merged.changes, merged.added)


def _replace_slot(folder: Folder, old: list[Record], new: list[Record], merged: Merged) -> None:
    """A total counts an interval's best row, so only that row's change can move one."""
    best, *rest = sorted(old, key=quality.rank)
    heir = min(new, key=quality.rank)
    kept = {identity(folder, r): r for r in old if any(is_same(folder, r, n) for n in new)}
    by_identity = {identity(folder, record): record for record in new}
    merged.lines += map(line_of, (by_identity | kept).values())
    if not is_same(folder, best, heir):
        merged.changes.append(Change(best, heir))
    for record in rest:
        if (name := identity(folder, record)) not in kept:
            merged.changes.append(Change(record, by_identity.get(name), is_duplicate=True))


def _grouped(lines: Iterable[bytes], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    groups = defaultdict[K, list[Record]](list)
    for record in map(orjson.loads, lines):
        groups[key(record)].append(record)
    return groups


def _are_spelt_alike(series: Series, lines: list[bytes]) -> bool:
    """Format 1 allows an interval's start to keep whatever offset CCEE sent."""
    starts = {line[START_IN_LINE][-6:]: line[START_IN_LINE].decode() for line in lines}
    return all(series.spell(parse_time(start)) == start for start in starts.values())


def _respelt(
    folder: Folder, series: Series, lines: list[bytes], month: str
) -> tuple[list[bytes], list[Change]]:
    """The lines as they are spelt today, less those that turn out to be another month's."""
    own, misfiled = [], []
    for record in map(orjson.loads, lines):
        start = series.spell(parse_time(record[INTERVAL_START]))
        if start.startswith(month):
            own.append(line_of(record | {INTERVAL_START: start}))
        else:
            misfiled.append(Change(record, None))
    return in_order(folder, own), misfiled
