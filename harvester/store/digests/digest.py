"""What a digest holds, and how it is made from a shard's columns."""

import re
import zlib
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

import orjson

from harvester.datasets import quality
from harvester.datasets.fields import Field, FieldType
from harvester.datasets.model import Dataset
from harvester.records import INTERVAL_START
from harvester.store.digests.columns import Columns, columns_of
from harvester.store.digests.energy import Energy, energy_as_json
from harvester.store.digests.readings import Readings, readings_in

# Raise it when a digest's form or any rule behind it changes. Older digests then stop counting.
_VERSION = 2

_PLAIN_TIME = re.compile(
    r"\d{4}-\d\d-\d\d(T([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?(Z|[-+]0\d:[03]0)?)?", re.ASCII
)
_GOOD = quality.NUMBER_OF[quality.GOOD]
_MISSING = quality.NUMBER_OF[quality.STATE_OF_STATUS[quality.MISSING_STATUS]]
_IS_READING = bytes(number < _MISSING for number in range(256))
_ROWS = re.compile(rb"[^\x00]+")
_FLAWS = re.compile(rb"([^\x00\x%02x])\1*" % _GOOD)

# Consecutive hours in one state: the state's number, the first hour, and the hour after the last.
# A run covers those before it: the hours that have rows come first, as good, and then the flaws.
Run = list[int]


class Digest:
    """A shard's summary: two lines of JSON, of which most readers need only the first."""

    __slots__ = ("reading_hours", "runs", "text", "undeclared")

    def __init__(self, text: bytes) -> None:
        self.text = text
        undeclared, runs, reading_hours = orjson.loads(text[: text.index(b"\n")])
        # The names of fields that the dataset does not declare. None if that is not all there is
        # to know: some lie inside a list, or a time is spelt in an unusual way.
        self.undeclared: list[str] | None = undeclared
        self.runs: dict[str, list[Run]] = runs  # by subTipo, for hourly measurements
        self.reading_hours: list[int] = reading_hours  # the first and the last, if there are any

    @classmethod
    def of(cls, dataset: Dataset, columns: Columns) -> "Digest":
        """Raises one of MALFORMED if the columns are not a shard's."""
        series = readings_in(columns) if quality.is_hourly(dataset) else []
        runs = {readings.sub_tipo: _runs(readings) for readings in series}
        energy = {readings.sub_tipo: energy_as_json(readings) for readings in series}
        undeclared = _undeclared(dataset.record_fields, columns)
        first_line = orjson.dumps([undeclared, runs, _reading_hours(series)])
        return cls(b"%b\n%b" % (first_line, orjson.dumps(energy)))

    @property
    def distinct_rows(self) -> int:
        """Of hourly measurements, counting each hour of each subTipo once."""
        runs = (run for own in self.runs.values() for run in own)
        return sum(stop - first for number, first, stop in runs if number == _GOOD)

    def energy(self) -> dict[str, Energy]:
        """By subTipo."""
        stored = orjson.loads(self.text[self.text.index(b"\n") :])
        return {sub_tipo: Energy.from_json(value) for sub_tipo, value in stored.items()}


MALFORMED = (AttributeError, LookupError, TypeError, ValueError)


@cache
def edition(dataset: Dataset) -> int:
    """Changes with anything, besides a shard's bytes, that its digest depends on."""

    def outline(fields: Sequence[Field]) -> list[object]:
        return [(field.name, field.type, outline(field.fields)) for field in fields]

    states = list(map(list, quality.ROW_STATES.values()))
    return zlib.crc32(orjson.dumps([_VERSION, states, outline(dataset.record_fields)]))


def _runs(readings: Readings) -> list[Run]:
    hours, states = readings.hours, readings.states
    first = hours[0]
    if hours[-1] - first >= len(hours):  # some hours have no row
        states = bytearray(hours[-1] - first + 1)
        for hour, number in zip(hours, readings.states, strict=True):
            states[hour - first] = number
    rows = ((_GOOD, run) for run in _ROWS.finditer(states))
    flaws = ((states[run.start()], run) for run in _FLAWS.finditer(states))
    return [[number, first + run.start(), first + run.end()] for number, run in (*rows, *flaws)]


def _reading_hours(series: list[Readings]) -> list[int]:
    edges: list[int] = []
    for readings in series:
        if 1 in (marks := readings.states.translate(_IS_READING)):
            edges += readings.hours[marks.index(1)], readings.hours[marks.rindex(1)]
    return [min(edges), max(edges)] if edges else []


def _undeclared(fields: Sequence[Field], columns: Columns) -> list[str] | None:
    starts = columns.get(INTERVAL_START)
    for field in fields:
        if (values := columns.get(field.name)) is None:
            continue
        # The harvester spells an interval's start itself, and CCEE's label is often the same text.
        if field.type is FieldType.TIME and values != starts and not _are_plain_times(values):
            return None
        if field.type is FieldType.LIST:
            items = [item for value in values for item in value or ()]
            if _undeclared(field.fields, columns_of(items)) != []:
                return None
    names = columns.keys() - {field.name for field in fields}
    return sorted(name for name in names if any(value is not None for value in columns[name]))


def _are_plain_times(values: Sequence[Any]) -> bool:
    """Whether any reader of ISO 8601 is sure to accept them all."""
    texts = set(values) - {None}
    try:
        return all(map(_PLAIN_TIME.fullmatch, texts)) and all(map(datetime.fromisoformat, texts))
    except ValueError:
        return False
