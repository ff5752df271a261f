"""A shard of hourly rows as columns: one series for each subTipo, with each hour once."""

from collections.abc import Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple

from harvester.datasets import quality
from harvester.datasets.hours import hour_of
from harvester.datasets.quality import NUMBER_OF
from harvester.records import AS_SENT_SUFFIX, INTERVAL_START, Record

_NUMBER_OF_STATUS = {status: NUMBER_OF[state] for status, state in quality.STATE_OF_STATUS.items()}
_UNKNOWN_STATUS = NUMBER_OF[quality.UNKNOWN_STATUS]
_NOT_A_NUMBER = NUMBER_OF[quality.NOT_A_NUMBER]
_MISSING = _NUMBER_OF_STATUS[quality.MISSING_STATUS]


class Readings(NamedTuple):
    """Columns of one length. An energy is None unless it is a real reading in kWh."""

    sub_tipo: str
    hours: list[int]
    states: bytearray
    consumption: list[float | None]
    generation: list[float | None]
    in_other_units: int  # rows


def readings_by_sub_tipo(records: list[Record]) -> list[Readings]:
    sub_tipos = _column(records, quality.SUB_TIPO)
    if len(set(sub_tipos)) == 1:
        return [_readings(sub_tipos[0] or "", records)]
    return [
        _readings(name or "", list(compress(records, (each == name for each in sub_tipos))))
        for name in dict.fromkeys(sub_tipos)
    ]


def _readings(sub_tipo: str, records: list[Record]) -> Readings:
    hours = list(map(hour_of, _column(records, INTERVAL_START)))
    energies = {name: _column(records, name) for name in quality.ENERGIES}
    states = _states(records, energies)
    if len(set(hours)) < len(hours):
        # An hour may come both collected and inspected, or from two meters. The best row counts.
        worst_first = sorted(range(len(hours)), key=lambda row: (states[row], row), reverse=True)
        best = {hours[row]: records[row] for row in worst_first}
        return _readings(sub_tipo, [best[hour] for hour in sorted(best)])

    units = _column(records, quality.UNIT)
    other_units = {unit for unit in set(units) if not quality.is_kwh(unit)}
    consumption, generation = energies[quality.CONSUMPTION], energies[quality.GENERATION]
    if other_units or _MISSING in states:
        for row, state in enumerate(states):
            if state == _MISSING or units[row] in other_units:
                consumption[row] = generation[row] = None
    in_other_units = sum(map(units.count, other_units))
    return Readings(sub_tipo, hours, states, consumption, generation, in_other_units)


def _states(records: list[Record], energies: dict[str, list[Any]]) -> bytearray:
    statuses = _column(records, quality.STATUS)
    states = bytearray(map(_NUMBER_OF_STATUS.get, statuses, repeat(_UNKNOWN_STATUS)))
    for name, values in energies.items():
        if None in values:
            for row in compress(range(len(records)), _column(records, name + AS_SENT_SUFFIX)):
                states[row] = max(states[row], _NOT_A_NUMBER)
    return states


def _column(records: Sequence[Record], name: str) -> list[Any]:
    return list(map(dict.get, records, repeat(name)))
