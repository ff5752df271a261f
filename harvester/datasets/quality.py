"""What an hour is worth: the one place that interprets CCEE's statuses and units."""

from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from math import fsum
from typing import NamedTuple

from harvester.datasets.model import Dataset
from harvester.datasets.timing import HOUR
from harvester.failures import Cause
from harvester.records import AS_SENT_SUFFIX, Record

STATUS = "status"
SUB_TIPO = "sub_tipo"
UNIT = "unidade_codigo"
CONSUMPTION, GENERATION = "consumo_ativo", "geracao_ativa"
REACTIVE_CONSUMPTION, REACTIVE_GENERATION = "consumo_reativo", "geracao_reativo"
ENERGIES = (CONSUMPTION, GENERATION, REACTIVE_CONSUMPTION, REACTIVE_GENERATION)

MISSING_STATUS = "HIF"
NET = "L"  # the subTipo of a row that names none
SUB_TIPOS = (NET, "B", "E", "C")
KWH = "KWH"
TIE_BREAKERS = ("tipo_medicao", "medidor_codigo")  # the order of one hour's rows in a shard

_DECIMALS = 6  # drops only the noise of binary fractions


class Kind(StrEnum):
    """From the best that a row can be to the worst, and then the hours that have no row."""

    GOOD = "good"
    DOUBTFUL = "doubtful"
    MISSING = "missing"
    ABSENT = "absent"
    NOT_FETCHED = "not_fetched"
    OUTSIDE = "outside"  # no gap: before a point's first reading, or after it has left


GAP_KINDS = (Kind.DOUBTFUL, Kind.MISSING, Kind.ABSENT, Kind.NOT_FETCHED)


class State(NamedTuple):
    """An hour's kind, and why it is of that kind."""

    kind: Kind
    reason: str | None = None


class HourStatus(NamedTuple):
    """One of CCEE's statuses for an hour."""

    kind: Kind
    meaning: str  # in the words of CCEE's manual


STATUSES = {
    "HCC": HourStatus(Kind.GOOD, "Hora Completa Consistente"),
    "HE": HourStatus(Kind.GOOD, "Hora Ajustada"),
    "HR": HourStatus(Kind.GOOD, "Hora Recontabilizada"),
    "HEA": HourStatus(Kind.DOUBTFUL, "Hora Estimada Analista CCEE"),
    "HEE": HourStatus(Kind.DOUBTFUL, "Hora Estimada Contabilização"),
    "HEC": HourStatus(Kind.DOUBTFUL, "Hora Estimada Consistente"),
    "HEI": HourStatus(Kind.DOUBTFUL, "Hora Estimada Inconsistente"),
    "HCI": HourStatus(Kind.DOUBTFUL, "Hora Completa Inconsistente"),
    MISSING_STATUS: HourStatus(Kind.MISSING, "Hora Incompleta Faltante"),
}

GOOD = State(Kind.GOOD)
UNKNOWN_STATUS = State(Kind.DOUBTFUL, "unknown_status")
NOT_A_NUMBER = State(Kind.DOUBTFUL, "not_a_number")
NO_VALUE = State(Kind.DOUBTFUL, "no_value")
OTHER_UNIT = State(Kind.DOUBTFUL, "other_unit")
ABSENT = State(Kind.ABSENT)
NOT_FETCHED = State(Kind.NOT_FETCHED)
OUTSIDE = State(Kind.OUTSIDE)

STATE_OF_STATUS: dict[str | None, State] = {None: GOOD} | {
    status: GOOD if kind is Kind.GOOD else State(kind, status)
    for status, (kind, _) in STATUSES.items()
}


def failed(cause: Cause) -> State:
    return State(Kind.NOT_FETCHED, cause.value)


_OF_ROWS = (*STATE_OF_STATUS.values(), UNKNOWN_STATUS, OTHER_UNIT, NO_VALUE, NOT_A_NUMBER)
_EVERY_STATE = dict.fromkeys((*_OF_ROWS, ABSENT, NOT_FETCHED, *map(failed, Cause), OUTSIDE))
_BEST_FIRST = sorted(_EVERY_STATE, key=lambda state: list(Kind).index(state.kind))

# A state's number fits a byte, and a higher one is worse. Zero is an hour that nobody asked about.
STATES = dict(enumerate(_BEST_FIRST, start=1))
NUMBER_OF = {state: number for number, state in STATES.items()}
ROW_STATES = {number: state for number, state in STATES.items() if state in _OF_ROWS}


def is_hourly(dataset: Dataset) -> bool:
    series = dataset.series
    return series is not None and series.measured and series.step == HOUR


def is_kwh(unit: str | None) -> bool:
    """CCEE rarely names the unit, and then spells it `KWh`."""
    return unit is None or unit.upper() == KWH


def is_missing(record: Record) -> bool:
    return record.get(STATUS) == MISSING_STATUS


def rank(record: Record) -> tuple[int | str, ...]:
    """Of one interval's rows, the lowest counts."""
    flaws = {
        STATE_OF_STATUS.get(record.get(STATUS), UNKNOWN_STATUS): True,
        OTHER_UNIT: not is_kwh(record.get(UNIT)),
        NO_VALUE: CONSUMPTION not in record and GENERATION not in record,
        NOT_A_NUMBER: any(name + AS_SENT_SUFFIX in record for name in ENERGIES),
    }
    worst = max(NUMBER_OF[state] for state, applies in flaws.items() if applies)
    return worst, SUB_TIPO not in record, *(record.get(name, "") for name in TIE_BREAKERS)


def kwh_of(dataset: Dataset, record: Record) -> list[float | None]:
    """What a measurement adds to the consumption and the generation. None in another unit."""
    values: list[float | None] = []
    for name in _energy_fields(dataset):
        unit = record.get(name.removesuffix("_valor") + "_unidade_medida", record.get(UNIT))
        value = 0.0 if is_missing(record) else record.get(name, 0.0)
        values.append(value if is_kwh(unit) else None)
    return values


@cache
def _energy_fields(dataset: Dataset) -> list[str]:
    in_kwh = [field.name for field in dataset.fields if field.unit == "kWh"]
    return [next(name for name in in_kwh if word in name) for word in ("consumo", "geracao")]


def add_up(values: Iterable[float | None]) -> float | None:
    """None if none is known."""
    known = [value for value in values if value is not None]
    return round(fsum(known), _DECIMALS) if known else None
