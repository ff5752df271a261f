"""A shard's records as columns of one length, with None where a record lacks a field."""

from bisect import bisect_left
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
    """The blocks' records, by time if they are a series."""
    if len(blocks) == 1:
        columns: Columns = dict(blocks[0].columns)
    else:
        names = dict.fromkeys(name for block in blocks for name in block.columns)
        columns = {name: _end_to_end(blocks, name) for name in names}
    starts = list(columns.get(INTERVAL_START, ()))
    if starts == sorted(starts):
        return columns
    return rows_at(columns, sorted(range(len(starts)), key=starts.__getitem__))


def of_month(columns: Columns, month: str) -> Columns:
    """Out of a series in order of time."""
    starts = columns[INTERVAL_START]
    cut = slice(bisect_left(starts, month), bisect_left(starts, f"{month}-32"))
    return {name: column[cut] for name, column in columns.items()}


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
