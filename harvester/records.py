"""Records held by column.

A year of hours takes a tenth of the memory that dictionaries would, and each step from the
decoder to the shard is one call per column instead of one per value.
"""

from array import array
from collections.abc import Iterable, Iterator, MutableSequence, Sequence
from dataclasses import dataclass
from itertools import compress, repeat
from typing import Any

import orjson

Record = dict[str, Any]
Column = MutableSequence[Any]

INTERVAL_START = "intervalo_inicio"
PROFILE = "perfil"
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

    def records(self) -> Iterator[Record]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    def lines(self) -> list[bytes]:
        """Each record as `orjson.dumps` writes it, with a newline."""
        parts: list[Iterable[bytes]] = []
        literal = b"{"
        for name, column in self.columns.items():
            literal += orjson.dumps(name) + b":"
            if isinstance(column[0], str) and column.count(column[0]) == len(column):
                literal += orjson.dumps(column[0]) + b","
            else:
                parts += [repeat(literal, len(column)), _json_values(column)]
                literal = b","
        parts.append(repeat(literal[:-1] + b"}\n", len(self)))
        return list(map(b"".join, zip(*parts, strict=True)))


def count_rows(blocks: Iterable[Block]) -> int:
    return sum(map(len, blocks))


def _packed(values: list[Any]) -> Column:
    return array("d", values) if all(type(value) is float for value in values) else values


def _json_values(column: Column) -> list[bytes]:
    # A list has one comma between items, so the right count proves that no item holds one.
    values = orjson.dumps(list(column))[1:-1].split(b",")
    return values if len(values) == len(column) else list(map(orjson.dumps, column))
