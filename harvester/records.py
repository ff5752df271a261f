"""Records held by column.

A year of hours takes a tenth of the memory that dictionaries would, and each step from the
decoder to the shard is one call per column instead of one per value.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, MutableSequence, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from itertools import compress
from typing import Any

import orjson

Record = dict[str, Any]
Column = MutableSequence[Any]

INTERVAL_START = "intervalo_inicio"
PROFILE = "perfil"
LINE, CELLS, HEADING, CELL = "linha", "valores", "coluna", "valor"  # of a line of a report's table
AS_SENT_SUFFIX = "_texto"  # ends the name of a value that is kept as text, since it fits no type


@dataclass
class Block:
    """Records that have the same fields. The columns have one length, and it is not zero."""

    columns: dict[str, Column]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Block":
        return cls({name: _packed([record[name] for record in records]) for name in records[0]})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def column(self, name: str) -> Column:
        """A field's values, or empty text where these records lack it."""
        return self.columns.get(name) or [""] * len(self)

    def extend(self, other: "Block") -> None:
        for name, column in self.columns.items():
            column.extend(other.columns[name])

    def where(self, keep: Iterable[bool]) -> "Block | None":
        mask = list(keep)
        if not any(mask):
            return None
        return Block({name: list(compress(cells, mask)) for name, cells in self.columns.items()})

    def in_order_of(self, name: str) -> "Block":
        values = list(self.columns[name])
        if values == sorted(values):
            return self
        order = sorted(range(len(values)), key=values.__getitem__)
        return Block({n: list(map(cells.__getitem__, order)) for n, cells in self.columns.items()})

    def between(self, name: str, first: str, beyond: str) -> "Block | None":
        """Out of a block that is in the order of that field."""
        start, stop = (bisect_left(self.columns[name], edge) for edge in (first, beyond))
        if start == stop:
            return None
        return Block({n: cells[start:stop] for n, cells in self.columns.items()})

    def records(self) -> Iterator[Record]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    def lines(self) -> list[bytes]:
        """Each record as `orjson.dumps` writes it, with a newline."""
        literals, columns = ["{"], []
        for name, column in self.columns.items():
            literals[-1] += f"{_json(name)}:"
            if is_constant(column):
                literals[-1] += f"{_json(column[0])},"
            else:
                quote, values = _json_values(column)
                literals[-1] += quote
                literals.append(f"{quote},")
                columns.append(values)
        literals[-1] = literals[-1][:-1] + "}\n"
        text = interleave(literals, columns, len(self))
        return BytesIO(text.encode()).readlines()  # quicker than `splitlines`


def count_rows(blocks: Iterable[Block]) -> int:
    return sum(map(len, blocks))


def is_constant(column: Column) -> bool:
    """Whether every value is written as the first is. Equality is not enough: 0.0 == -0.0."""
    if isinstance(column, array):
        return column.tobytes() == column[:1].tobytes() * len(column)
    first = column[0]
    return isinstance(first, str) and first == column[-1] and column.count(first) == len(column)


def interleave(literals: Sequence[str], columns: Sequence[Sequence[str]], rows: int) -> str:
    """For each row: the first literal, its value in the first column, and so on to the last."""
    stride = len(literals) + len(columns)
    row = [""] * stride
    row[::2] = literals
    parts = row * rows
    for place, column in enumerate(columns):
        parts[2 * place + 1 :: stride] = column
    return "".join(parts)


def _packed(values: list[Any]) -> Column:
    return array("d", values) if all(type(value) is float for value in values) else values


def _json(value: object) -> str:
    return orjson.dumps(value).decode()


def _json_values(column: Column) -> tuple[str, Sequence[str]]:
    """Each value as JSON, and the quote that is still to go around it."""
    if isinstance(column[0], str):
        with suppress(TypeError):  # one of the others is not text
            if b"\\" not in orjson.dumps("".join(column)):
                return '"', column
    # A list has one comma between items, so the right count proves that no item holds one.
    values = _json(column.tolist() if isinstance(column, array) else column)[1:-1].split(",")
    return "", values if len(values) == len(column) else list(map(_json, column))
