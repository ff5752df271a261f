"""listarMedida: final and consolidated hours, and a meter's missing periods.

Benchmarks pull millions of these rows, so each is three strings joined, two of them cached.
"""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from itertools import chain, count, groupby

from harvester.simulator import clock
from harvester.simulator.curves import MISSING, Reading
from harvester.simulator.faults import INVALID_PARAMETERS, NO_DATA, Refusal
from harvester.simulator.markup import render
from harvester.simulator.reply import NUMBERED, ServedReply
from harvester.simulator.request import PERIOD, TEXT
from harvester.simulator.services.metering import Metering, meter_metering, point_metering
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.row_shapes import ROW_SHAPES
from harvester.simulator.settings import Settings

_PREFIX = NUMBERED.objects
_OPEN, _CLOSE = f"<{NUMBERED.message}:medida>", f"</{NUMBERED.message}:medida>"
_READING_FIELDS = ("status", "geracaoAtiva", "geracaoReativo", "consumoAtivo", "consumoReativo")
_VALUES = render(dict.fromkeys(_READING_FIELDS, "{}"), _PREFIX)
_TIME = re.compile(r"[\d-]{10}T[\d:]{8}-03:00")
_CENTURY_HOURS = 100 * 365 * 24
_TOO_LONG = {"fault": INVALID_PARAMETERS, "no-data": NO_DATA, "stall": "stall"}
# No curve comes near this, so a client that stores a stray row is found out.
_STRAY = Reading("HCC", 999_999.0, 0.0, 999_999.0, 0.0)


def _answer(call: Call) -> ServedReply:
    settings = call.settings
    kind = call.request.required("tipoMedida")
    start, end = map(clock.standard, call.closed_period())
    if end < start:
        raise Refusal(INVALID_PARAMETERS, "O período termina antes de começar")
    if settings.max_days and (end - start) / timedelta(days=1) > settings.max_days:
        raise Refusal(_TOO_LONG[settings.too_long])
    if kind == "FALTANTES":
        return _missing_periods(call, start, end)

    # The period is matched against the rows' labels, whichever end of the hour they name.
    after = clock.hour_containing(end) + 1 if kind == "FINAL" else clock.hour_from(end)
    shift = int(settings.hour_label == "end")
    hours = range(clock.hour_from(start) - shift, after - shift)
    code = call.request.required("pontoMedicao/codigo")
    metering = point_metering(call, code)
    writer = _HourWriter(call, kind, shift, metering.has_gross)
    chunks = _chunks(metering.months(hours), partial(writer.rows, metering, hours), settings)
    if call.suffers("outside-period"):
        # The neighbouring hours, unless the period reaches the calendar's ends.
        edges = (hour for hour in (hours.start - 1, hours.stop) if abs(hour) < _CENTURY_HOURS)
        chunks = chain(chunks, [writer.stray(code, hour) for hour in edges])
    if call.suffers("other-point"):
        hour = clock.overlap(hours, metering.lifetime).start
        chunks = chain([writer.stray(f"OUTRO-{code}", hour)], chunks)
    if call.suffers("utc-times"):
        chunks = (_TIME.sub(_in_utc, chunk) for chunk in chunks)
    return call.reply(chunks)


def _in_utc(time: re.Match[str]) -> str:
    return f"{datetime.fromisoformat(time[0]).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


class _HourWriter:
    def __init__(self, call: Call, kind: str, label_shift: int, has_gross: bool) -> None:
        self._kind = kind
        self._label_shift = label_shift
        self._has_gross = has_gross
        self._net_subtype = "L" if kind == "FINAL" or has_gross else None
        self._status = call.request.text("statusMedida")
        self._collection = call.request.text("tipoMedicao") or "COLETA"
        self._is_verbose = call.settings.optional_fields
        self._doubles_first_hour = call.suffers("hours-twice")
        self._is_missing_bare = call.suffers("bare-missing")

    def rows(self, metering: Metering, hours: range, month: range) -> list[str]:
        readings = metering.readings(month, hours)
        if self._status:
            readings = (pair for pair in readings if pair[1].status == self._status)
        openings = _openings(month.start + self._label_shift, len(month))
        first, values = month.start, _values_with_unit if self._is_verbose else _values
        net = self._identity(metering.curve.point, self._net_subtype)
        if self._doubles_first_hour:
            readings = chain([(max(hours.start, month.start), MISSING)], readings)
        if self._is_missing_bare:
            bare = self._identity(metering.curve.point, None)
            return [
                f"{openings[hour - first]}{bare if it == MISSING else net}{values(it)}"
                for hour, it in readings
            ]
        if not self._has_gross:
            return [f"{openings[hour - first]}{net}{values(it)}" for hour, it in readings]
        gross = self._identity(metering.curve.point, "B")
        return [
            f"{openings[hour - first]}{identity}{values(reading)}"
            for hour, it in readings
            for identity, reading in ((net, it), (gross, it.gross()))
        ]

    def stray(self, code: str, hour: int) -> str:
        identity = self._identity(code, self._net_subtype)
        return _opening(hour + self._label_shift) + identity + _values(_STRAY)

    def _identity(self, code: str, subtype: str | None) -> str:
        optional = {
            "medidor/codigo": f"{code}P",
            "tipoMedicao": self._collection,
            "tipo": self._kind,
        }
        fields = {"pontoMedicao/codigo": code, **(optional if self._is_verbose else {})}
        return render({**fields, "subTipo": subtype}, _PREFIX)


def _opening(label: int) -> str:
    stamp = clock.start_of(label).isoformat()
    return f"{_OPEN}<{_PREFIX}:periodo><{_PREFIX}:fim>{stamp}</{_PREFIX}:fim></{_PREFIX}:periodo>"


@lru_cache(maxsize=160)
def _openings(first_label: int, hours: int) -> list[str]:
    return [_opening(label) for label in range(first_label, first_label + hours)]


@lru_cache(maxsize=32_768)
def _values(reading: Reading) -> str:
    return _VALUES.format(*reading) + _CLOSE


def _values_with_unit(reading: Reading) -> str:
    unit = {"valor": reading.generation or reading.consumption, "codigo": "KWh"}
    return _VALUES.format(*reading) + render({"unidade": unit}, _PREFIX) + _CLOSE


def _missing_periods(call: Call, start: datetime, end: datetime) -> ServedReply:
    meter = call.request.required("medidor/codigo")
    metering = meter_metering(call, meter)
    collection = call.request.text("tipoMedicao") or "COLETA"

    hours = range(clock.hour_containing(start), clock.hour_containing(end) + 1)
    months = metering.months(hours)

    def rows(month: range) -> list[str]:
        by_status = groupby(metering.readings(month, month), lambda pair: pair[1].status)
        runs = ([hour for hour, _ in run] for status, run in by_status if status == "HIF")
        gaps = [range(run[0], run[-1] + 1) for run in runs]
        # An outage is listed whole, however early it began.
        gaps += metering.absent if month == months[0] else ()
        return [row(gap) for gap in gaps if clock.overlap(gap, hours)]

    def row(gap: range) -> str:
        # A period runs from the label of its first five minutes to that of its last.
        first = clock.start_of(gap.start) + timedelta(minutes=5)
        fields = {
            "periodo": {"inicio": first, "fim": clock.start_of(gap.stop)},
            "pontoMedicao/codigo": meter,
            "tipoMedicao": collection,
            "subTipo": "E",
        }
        return _OPEN + render(fields, _PREFIX) + _CLOSE

    return call.reply(_chunks(months, rows, call.settings))


def _chunks(
    months: list[range], rows_of: Callable[[range], list[str]], settings: Settings
) -> Iterator[str]:
    """A chunk for each month that has rows. The first is rendered now, to tell "no data"."""
    batches: Iterator[list[str]]
    if settings.max_rows is None:
        batches = map(rows_of, months)
    elif settings.cut_end == "tail":
        batches = _at_most(settings.max_rows, map(rows_of, months))
    else:
        backwards = _at_most(settings.max_rows, (rows_of(month)[::-1] for month in months[::-1]))
        batches = (batch[::-1] for batch in list(backwards)[::-1])
    if reshape := ROW_SHAPES.get(settings.row_shape):
        numbers = count(1)
        batches = (list(map(reshape, batch, numbers)) for batch in batches)
    chunks = map("".join, filter(None, batches))
    first = next(chunks, None)
    if first is None:
        raise Refusal(NO_DATA)
    return chain([first], chunks)


def _at_most(rows: int, batches: Iterator[list[str]]) -> Iterator[list[str]]:
    for batch in batches:
        yield batch[:rows]
        rows -= len(batch)
        if rows <= 0:
            return


LIST_MEASUREMENTS = Operation(
    name="listarMedida",
    path="/ws/medc/ListarMedidaBSv1",
    request_suffix="",
    shape={
        "relacionamentoAgentePonto": "MEDICAO|CONECTANTE|CONECTADO",
        "pontoMedicao": {"codigo": TEXT},
        "medidor": {"codigo": TEXT},
        "tipoMedida": "FALTANTES|CONSOLIDADA|FINAL",
        "tipoMedicao": "COLETA|INSPECAO",
        "statusMedida": "HCC|HCI|HEC|HEI|HIF|HE|HEE|HEA|HR",
        "periodo": PERIOD,
    },
    answer=_answer,
    dialect=NUMBERED,
    wrapper="medidas",
    row="medida",
    row_is_message=True,
    keys=("pontoMedicao/codigo", "medidor/codigo"),
    kind="tipoMedida",
    start="periodo/inicio",
    end="periodo/fim",
)
