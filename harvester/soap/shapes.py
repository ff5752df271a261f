"""Decodes rows by columns. Rows have one shape if they differ only in the text of their leaves.

The walk reads one row of a shape, with each value replaced by its number. The record that comes
out says which field each column is, for all the others. A row with a value that does not convert
goes through the walk itself, so the rules stay in one place.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import Any, NamedTuple

from lxml import etree

from harvester.datasets.fields import Field, FieldType
from harvester.records import Block, Column, Record
from harvester.soap.rows import RowDecoder
from harvester.soap.values import CONVERTERS, convert_column

Texts = Sequence[list[str]]  # a column for each value of a shape, in document order

# For fewer rows, a walk of each costs less than learning their shape.
_FEWEST_ROWS = 3
_TAG, _TEXT = attrgetter("tag"), attrgetter("text")


class _Slot(NamedTuple):
    type: FieldType
    number: str


class ColumnDecoder:
    """Turns a dataset's rows into blocks, a shape at a time."""

    def __init__(self, fields: Sequence[Field], namespace: str, *, strict: bool) -> None:
        self.rows = RowDecoder(fields, namespace, strict=strict)
        slots = {each: partial(_Slot, each) for each in FieldType}
        self.slots = RowDecoder(fields, namespace, strict=strict, converters=slots)

    def decode(self, rows: Iterable[etree._Element], undeclared: set[str]) -> Iterator[Block]:
        alike: dict[object, list[tuple[etree._Element, list[str | None]]]] = {}
        for row in rows:
            elements = list(row.iter())
            texts = list(map(_TEXT, elements))
            outline = (*map(_TAG, elements), *map(len, elements), *map(type, texts))
            alike.setdefault(outline, []).append((row, texts))
        for group in alike.values():
            if len(group) < _FEWEST_ROWS:
                yield from self.one_by_one((row for row, _ in group), undeclared)
                continue
            example, columns = deepcopy(group[0][0]), zip(*(t for _, t in group), strict=True)
            values = {
                element: list(column)
                for element, column in zip(example.iter(), columns, strict=True)
                if column[0] and not len(element) and not all(map(str.isspace, column))
            }
            shape = RowShape(self, example, list(values))
            yield from shape.decode(list(values.values()), len(group), undeclared)

    def one_by_one(self, rows: Iterable[etree._Element], undeclared: set[str]) -> list[Block]:
        """By the walk alone. Records with the same fields keep their order."""
        alike: dict[tuple[str, ...], list[Record]] = {}
        for row in rows:
            if record := self.rows.decode(row, undeclared):
                alike.setdefault(tuple(record), []).append(record)
        return list(map(Block.of, alike.values()))


class RowShape:
    """What each of `leaves` is in the record of `example`, and of any row like it."""

    def __init__(
        self, decoder: ColumnDecoder, example: etree._Element, leaves: list[etree._Element]
    ) -> None:
        self._decoder = decoder
        self._places = [place for place, each in enumerate(example.iter()) if each in leaves]
        for number, leaf in enumerate(leaves):
            leaf.text = str(number)
        # As bytes, since a shape may serve several threads and a tree may not.
        self._example = etree.tostring(example, with_tail=False)
        self._undeclared: set[str] = set()
        self._record = decoder.slots.decode(example, self._undeclared)

    def decode(self, texts: Texts, rows: int, undeclared: set[str]) -> list[Block]:
        if not rows or not self._record:
            return []
        try:
            columns = {name: _fill(part, texts, rows) for name, part in self._record.items()}
        except _OddValuesError as error:
            usual = [list(compress(column, error.converts)) for column in texts]
            odd = compress(zip(*texts, strict=True), (not each for each in error.converts))
            blocks = self.decode(usual, sum(error.converts), undeclared)
            return blocks + self._decoder.one_by_one(self._as_elements(odd), undeclared)
        undeclared |= self._undeclared
        return [Block(columns)]

    def _as_elements(self, rows: Iterable[Sequence[str]]) -> Iterator[etree._Element]:
        row = etree.fromstring(self._example)
        elements = list(row.iter())
        for texts in rows:
            for place, text in zip(self._places, texts, strict=True):
                elements[place].text = text
            yield row


class _OddValuesError(Exception):
    def __init__(self, converts: list[bool]) -> None:
        self.converts = converts  # for each row


def _fill(part: Any, texts: Texts, rows: int) -> Column:
    """A part of a shape's record, for every row."""
    if not part:
        return [type(part)() for _ in range(rows)]
    if isinstance(part, dict):
        values = _fill(list(part.values()), texts, rows)
        return [dict(zip(part, each, strict=True)) for each in values]
    if isinstance(part, list):
        return list(map(list, zip(*(_fill(item, texts, rows) for item in part), strict=True)))
    # The walk keeps what is undeclared as the text that it finds.
    field_type, number = part if isinstance(part, _Slot) else (FieldType.TEXT, part)
    column = texts[int(number)]
    try:
        return convert_column(field_type, column)
    except ValueError:
        raise _OddValuesError([_converts(field_type, text) for text in column]) from None


def _converts(field_type: FieldType, text: str) -> bool:
    try:
        CONVERTERS[field_type](text)
    except ValueError:
        return False
    return True
