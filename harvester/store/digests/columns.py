"""A shard's records as columns of one length, with None where a record lacks a field."""

from collections.abc import Sequence
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

from harvester.records import INTERVAL_START, Block, Record

Columns = dict[str, Sequence[Any]]


def columns_of(records: Sequence[Record]) -> Columns:
    names = dict.fromkeys(chain.from_iterable(set(map(tuple, records))))
    return {name: list(map(dict.get, records, repeat(name))) for name in names}


def joined(blocks: Sequence[Block]) -> Columns:
    """A series' records by time, from blocks that each are."""
    if len(blocks) == 1:
        return dict(blocks[0].columns)
    names = dict.fromkeys(name for block in blocks for name in block.columns)
    columns: Columns = {name: _end_to_end(blocks, name) for name in names}
    starts = columns[INTERVAL_START]
    return rows_at(columns, sorted(range(len(starts)), key=starts.__getitem__))


def rows_at(columns: Columns, rows: Sequence[int]) -> Columns:
    if len(rows) == 1:  # `itemgetter` would give the bare value
        return {name: [column[rows[0]]] for name, column in columns.items()}
    pick = itemgetter(*rows)
    return {name: list(pick(column)) for name, column in columns.items()}


def _end_to_end(blocks: Sequence[Block], name: str) -> list[Any]:
    values: list[Any] = []
    for block in blocks:
        values += block.columns.get(name) or [None] * len(block)
    return values
