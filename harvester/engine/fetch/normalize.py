"""Keeps the rows of a reply that were asked for, and adds the fields that make them records."""

from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache

from harvester.datasets.timing import Series, ends_after, parse_time
from harvester.memo import Memo
from harvester.periods import DAY
from harvester.records import INTERVAL_START, PROFILE, Block, Column
from harvester.soap.envelope import Query


@cache
def _interval_starts(series: Series, label_offset: timedelta) -> Memo[str]:
    """From CCEE's label to the interval's start, or to empty text if the label is no time."""

    def start(label: str) -> str:
        try:
            spelt = series.spell(parse_time(label) - label_offset)
        except (ValueError, OverflowError):
            return ""
        return label if label == spelt else spelt  # one object is quicker to compare than two

    return Memo(start)


@dataclass
class Normalized:
    """A reply's records by key, and how many of its rows were kept or dropped."""

    by_key: dict[str, list[Block]] = field(default_factory=dict)
    kept: int = 0
    strays: int = 0  # rows of another key, or from far outside the period
    undated: int = 0


def normalize(blocks: list[Block], query: Query) -> Normalized:
    normalized = Normalized()
    series = query.folder.dataset.series
    for block in blocks:
        for key, own in _by_key(block, query, normalized):
            labelled = _label(own, key, query)
            kept = _within_span(labelled, query, series, normalized) if series else labelled
            if kept:
                normalized.by_key.setdefault(key, []).append(kept)
                normalized.kept += len(kept)
    return normalized


def _by_key(block: Block, query: Query, normalized: Normalized) -> list[tuple[str, Block]]:
    declared = query.folder.key
    asked = {name: value for name, value in query.parts if name in declared.echoed_parts}
    if any({*block.column(name)} - {value, ""} for name, value in asked.items()):
        normalized.strays += len(block)
        return []
    echoes = block.columns.get(declared.echo)
    if echoes is None and len(query.keys) == 1:
        return [(query.keys[0], block)]
    distinct = set(echoes or ())
    parts = []
    for key in query.keys:
        own = {echo for echo in distinct if declared.is_echoed_by(key, echo)}
        if echoes and own:
            part = block if own == distinct else block.where(echo in own for echo in echoes)
            parts += [(key, part)] if part else []
    if not declared.has_siblings:
        normalized.strays += max(0, len(block) - sum(len(part) for _, part in parts))
    return parts


def _label(block: Block, key: str, query: Query) -> Block:
    folder, rows = query.folder, len(block)
    columns: dict[str, Column] = {**block.columns, PROFILE: [query.profile] * rows}
    parts = dict(query.parts) or {folder.key.field: key}
    for name in (each.name for each in folder.dataset.record_fields):
        if name in parts and name not in columns:
            columns[name] = [parts[name]] * rows
    if series := folder.dataset.series:
        labels = block.column(next((name for name in series.labels if name in columns), ""))
        if series.one_month_a_request:
            labels = [label or query.span.month for label in labels]
        columns[INTERVAL_START] = _interval_starts(series, folder.label_offset).column(labels)
    declared = (each.name for each in folder.dataset.record_fields)
    return Block({name: columns[name] for name in declared if name in columns} | columns)


def _within_span(
    block: Block, query: Query, series: Series, normalized: Normalized
) -> Block | None:
    starts = block.columns[INTERVAL_START]
    first, beyond = str(query.span.first), str(query.span.last + DAY)
    in_order = sorted(starts)  # they mostly are, and then this is quicker than `min` and `max`
    if in_order[0] >= first and in_order[-1] < beyond:
        return block
    # A neighbour shows only that the server reads the period's ends another way. Any other row
    # casts doubt on the reply.
    reach = max(series.step, DAY)
    near_first, near_beyond = str(query.span.first - reach), str(query.span.last + DAY + reach)
    ends = block.column(series.until)
    for start, end in zip(starts, ends, strict=True):
        normalized.undated += not start
        normalized.strays += max(start, end) < near_first or start >= near_beyond
    return block.where(
        start < beyond and (start >= first or ends_after(end, query.span.first))
        for start, end in zip(starts, ends, strict=True)
    )
