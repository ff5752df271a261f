"""Hourly rows as one series for each subTipo, with each hour once."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple

from harvester.datasets import quality
from harvester.datasets.hours import hours_of
from harvester.datasets.quality import NUMBER_OF
from harvester.records import AS_SENT_SUFFIX, INTERVAL_START, Record
from harvester.store.digests.columns import Columns, columns_of, rows_at

_NUMBER_OF_STATUS = {status: NUMBER_OF[state] for status, state in quality.STATE_OF_STATUS.items()}
_MISSING = _NUMBER_OF_STATUS[quality.MISSING_STATUS]


class Readings(NamedTuple):
    """Columns of one length, by time. An energy is None unless it is a real reading in kWh."""

    sub_tipo: str
    hours: list[int]
    states: bytearray
    consumption: list[float | None]
    generation: list[float | None]
    in_other_units: int  # rows


def readings_of(records: Sequence[Record]) -> list[Readings]:
    return readings_in(columns_of(records)) if records else []


def readings_in(columns: Columns) -> list[Readings]:
    """A row that names no subTipo is net energy, as in the replies of CCEE's manual."""
    named = columns.get(quality.SUB_TIPO, ())
    spellings = set(named) or {None}
    sub_tipos = sorted({name or quality.NET for name in spellings})
    if len(sub_tipos) == 1:
        return [_readings(sub_tipos[0], columns)]
    rows: dict[str, list[int]] = {name: [] for name in sub_tipos}
    for row, name in enumerate(named):
        rows[name or quality.NET].append(row)
    return [_readings(name, rows_at(columns, rows[name])) for name in sub_tipos]


def _readings(sub_tipo: str, columns: Columns) -> Readings:
    hours = hours_of(columns[INTERVAL_START])
    consumption = list(_column(columns, quality.CONSUMPTION))
    generation = list(_column(columns, quality.GENERATION))
    units = columns.get(quality.UNIT, ())
    other_units = {unit for unit in set(units) if not quality.is_kwh(unit)}
    not_in_kwh = [row for row, unit in enumerate(units) if unit in other_units]

    statuses = _column(columns, quality.STATUS)
    unknown = repeat(NUMBER_OF[quality.UNKNOWN_STATUS])
    states = bytearray(map(_NUMBER_OF_STATUS.get, statuses, unknown))
    for row, state in _flaws(columns, consumption, generation, not_in_kwh):
        states[row] = max(states[row], NUMBER_OF[state])

    if len(set(hours)) < len(hours) or hours != sorted(hours):
        return _readings(sub_tipo, rows_at(columns, _best_rows(columns, hours, states)))
    for row in (*not_in_kwh, *_rows_with(states, _MISSING)):
        consumption[row] = generation[row] = None
    return Readings(sub_tipo, hours, states, consumption, generation, len(not_in_kwh))


def _flaws(
    columns: Columns, consumption: list[Any], generation: list[Any], not_in_kwh: list[int]
) -> Iterator[tuple[int, quality.State]]:
    """Rows that cannot go into a total as they are, whatever their status says."""
    for name in quality.ENERGIES:
        for row in compress(range(len(consumption)), columns.get(name + AS_SENT_SUFFIX, ())):
            yield row, quality.NOT_A_NUMBER
    yield from zip(not_in_kwh, repeat(quality.OTHER_UNIT))
    is_full = isinstance(columns.get(quality.CONSUMPTION), array)  # of numbers only
    if not is_full and None in consumption and None in generation:
        for row, pair in enumerate(zip(consumption, generation, strict=True)):
            if pair == (None, None):
                yield row, quality.NO_VALUE


def _best_rows(columns: Columns, hours: list[int], states: bytearray) -> list[int]:
    """An hour may come both collected and inspected, or from two meters. The best row counts."""
    unnamed = [not name for name in _column(columns, quality.SUB_TIPO)]
    ties = ([value or "" for value in _column(columns, name)] for name in quality.TIE_BREAKERS)
    ranked = sorted(zip(states, unnamed, *ties, range(len(hours)), strict=True), reverse=True)
    best = {hours[row]: row for *_, row in ranked}
    return [best[hour] for hour in sorted(best)]


def _rows_with(states: bytearray, number: int) -> Iterator[int]:
    row = -1
    while (row := states.find(number, row + 1)) >= 0:
        yield row


def _column(columns: Columns, name: str) -> Sequence[Any]:
    return columns.get(name) or [None] * len(columns[INTERVAL_START])
