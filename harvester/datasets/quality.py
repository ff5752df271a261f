"""What an hour is worth: the one place that interprets CCEE's statuses and units."""

from enum import StrEnum
from typing import NamedTuple

from harvester.datasets.model import Dataset
from harvester.datasets.timing import HOUR
from harvester.failures import Cause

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
    kind: Kind
    reason: str | None = None


class Status(NamedTuple):
    kind: Kind
    meaning: str  # in the words of CCEE's manual


STATUSES = {
    "HCC": Status(Kind.GOOD, "Hora Completa Consistente"),
    "HE": Status(Kind.GOOD, "Hora Ajustada"),
    "HR": Status(Kind.GOOD, "Hora Recontabilizada"),
    "HEA": Status(Kind.DOUBTFUL, "Hora Estimada Analista CCEE"),
    "HEE": Status(Kind.DOUBTFUL, "Hora Estimada Contabilização"),
    "HEC": Status(Kind.DOUBTFUL, "Hora Estimada Consistente"),
    "HEI": Status(Kind.DOUBTFUL, "Hora Estimada Inconsistente"),
    "HCI": Status(Kind.DOUBTFUL, "Hora Completa Inconsistente"),
    MISSING_STATUS: Status(Kind.MISSING, "Hora Incompleta Faltante"),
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
