"""What a shard holds after a fetch, and its revisions. No I/O happens here.

The result depends only on the data: not on the order of rows, nor on how they were cut into
windows, pages or chunks.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from itertools import pairwise
from operator import lt
from typing import NamedTuple

import orjson

from harvester.datasets.model import Folder
from harvester.datasets.timing import Series, Validity
from harvester.log import log
from harvester.periods import BRASILIA, Span
from harvester.records import INTERVAL_START, PROFILE, Block, Record

Identity = tuple[str, ...]
Entry = tuple[Identity, bytes]

# Every line of a series opens with its interval's start, so its day is found without parsing.
_DAY_OFFSET = len(f'{{"{INTERVAL_START}":"')
_DAY = slice(_DAY_OFFSET, _DAY_OFFSET + len("2024-01-01"))


class Change(NamedTuple):
    old: Record
    new: Record | None  # None: withdrawn


def identity_fields(folder: Folder) -> tuple[str, ...]:
    dataset = folder.dataset
    return (INTERVAL_START, *dataset.identity) if dataset.series else dataset.identity


def sorted_lines(folder: Folder, blocks: Sequence[Block]) -> list[bytes]:
    """The blocks' records in a shard's order, each once."""
    if len(blocks) == 1 and _strictly_rising(blocks[0].column(INTERVAL_START)):
        return blocks[0].lines()
    fields = identity_fields(folder)
    entries: list[Entry] = []
    for block in blocks:
        identities = zip(*map(block.column, fields or ("",)), strict=True)
        entries += zip(identities, block.lines(), strict=True)
    distinct = list(dict.fromkeys(entries))
    series = folder.dataset.series
    if series and series.measured:
        # An hour stored twice would be billed twice.
        one_each = list(dict(sorted(distinct)).items())
        if len(one_each) < len(distinct):
            log.warning("conflicting_rows", folder=folder.name, rows=len(distinct) - len(one_each))
        distinct = one_each
    return [line for _, line in sorted(distinct)]


def locate(lines: Sequence[bytes], span: Span) -> slice:
    """Where a span's days are in a series' sorted lines."""

    def day(value: date) -> bytes:
        return value.isoformat().encode()

    start = bisect_left(lines, day(span.first), key=lambda line: line[_DAY])
    return slice(start, bisect_right(lines, day(span.last), key=lambda line: line[_DAY]))


def merge(
    folder: Folder, span: Span, old: list[bytes], new: list[bytes]
) -> tuple[list[bytes], list[Change]]:
    """Replaces what was asked for, `span`, and keeps the rest. Both inputs are sorted."""
    timing = folder.dataset.timing
    asked = locate(old, span) if isinstance(timing, Series) else slice(0, len(old))
    before, changes = old[asked], list[Change]()
    if before and before != new:
        new, changes = _reconcile(folder, before, new, _survival(folder, span, new))
    return [*old[: asked.start], *new, *old[asked.stop :]], changes


def _survival(folder: Folder, span: Span, new: list[bytes]) -> Callable[[Record], bool]:
    """The test for an old record that the reply does not mention."""
    timing = folder.dataset.timing
    if isinstance(timing, Validity):
        return lambda record: not timing.touches(record, span)
    if not timing.measured or folder.sparse:
        return lambda _: False

    def slot(record: Record) -> tuple[object, ...]:
        return record[INTERVAL_START], record.get(timing.channel)

    filled = {slot(orjson.loads(line)) for line in new}
    return lambda record: slot(record) not in filled


def _reconcile(
    folder: Folder, old: list[bytes], new: list[bytes], survives: Callable[[Record], bool]
) -> tuple[list[bytes], list[Change]]:
    fields = identity_fields(folder)

    def identity(line: bytes) -> Identity:
        record = orjson.loads(line)
        return tuple(record.get(name, "") for name in fields)

    same = set(old) & set(new)
    arrived: dict[Identity, list[bytes]] = {}
    for line in new:
        if line not in same:
            arrived.setdefault(identity(line), []).append(line)
    kept, changes = list(same), []
    for line in (line for line in old if line not in same):
        record = orjson.loads(line)
        if successors := arrived.get(identity(line)):
            successor = successors.pop(0)
            newer = orjson.loads(successor)
            # Being asked by another profile is no change in the data.
            if newer | {PROFILE: None} == record | {PROFILE: None}:
                kept.append(line)
            else:
                kept.append(successor)
                changes.append(Change(record, newer))
        elif survives(record):
            kept.append(line)
        else:
            changes.append(Change(record, None))
    kept.extend(line for lines in arrived.values() for line in lines)
    return sorted(kept, key=lambda line: (identity(line), line)), changes


def revision_line(
    folder: Folder, key: str, change: Change, seen_at: float, transaction_id: str | None
) -> bytes:
    """A line of `_revisions/`: a replaced record, its replacement, and when that was seen."""
    revision = {
        "dataset": folder.dataset.name,
        "folder": folder.name,
        "key": key,
        "seen_at": datetime.fromtimestamp(seen_at, BRASILIA).isoformat(timespec="seconds"),
        "transaction_id": transaction_id,
        "old": change.old,
        "new": change.new,
    }
    return orjson.dumps(revision, option=orjson.OPT_APPEND_NEWLINE)


def is_well_formed(lines: Iterable[bytes], month: str) -> bool:
    """Whether lines with no checksum to vouch for them can be a shard of `month`."""
    try:
        records = [orjson.loads(line) for line in lines]
    except ValueError:
        return False
    if not all(isinstance(record, dict) and PROFILE in record for record in records):
        return False
    if not month:
        return True
    starts = [str(record.get(INTERVAL_START)) for record in records]
    return all(s.startswith(month) for s in starts) and all(a <= b for a, b in pairwise(starts))


def _strictly_rising(values: Sequence[str]) -> bool:
    return all(map(lt, values, values[1:]))
