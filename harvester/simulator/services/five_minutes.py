"""listarMedidaCincoMinutos: a meter's day, in twelfths of its point's hours."""

from datetime import timedelta
from functools import partial
from typing import NamedTuple

from harvester.simulator import clock
from harvester.simulator.curves import Reading
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.markup import Tree, quantity
from harvester.simulator.reply import SHORT, ServedReply
from harvester.simulator.request import DATETIME, TEXT
from harvester.simulator.services.metering import meter_metering
from harvester.simulator.services.operation import Call, Operation

# These add up to 12, so the intervals add up to their hour.
_WEIGHTS = (0.97, 0.99, 1.02, 1.03, 1.01, 0.98, 0.96, 1.0, 1.04, 1.02, 0.99, 0.99)


class _Interval(NamedTuple):
    hour: int
    twelfth: int
    energy_type: str
    reading: Reading


def _answer(call: Call) -> ServedReply:
    meter = call.request.required("medidor/codigo")
    day = call.request.moment("dataReferencia")
    if day is None:
        raise Refusal(INVALID_PARAMETERS, "Informe a dataReferencia")
    metering, hours = meter_metering(call, meter), clock.hours_of(day.date())
    intervals = [
        _Interval(hour, twelfth, energy_type, net if energy_type == "L" else net.gross())
        for month in metering.months(hours)
        for hour, net in metering.readings(month, hours)
        for twelfth in range(len(_WEIGHTS))
        for energy_type in (("L", "B") if metering.has_gross else ("L",))
    ]
    return call.page(intervals, partial(_row, meter))


def _row(meter: str, interval: _Interval) -> Tree:
    reading = interval.reading

    def share(hourly: float, unit: str) -> Tree:
        return quantity(round(hourly * _WEIGHTS[interval.twelfth] / len(_WEIGHTS), 3), unit)

    return {
        "coletaMedicao/tipo/nome": "Coleta Diária",
        "data": clock.start_of(interval.hour) + timedelta(minutes=5 * (interval.twelfth + 1)),
        "energiaAtiva": {
            "consumo": share(reading.consumption, "kWh"),
            "geracao": share(reading.generation, "kWh"),
        },
        "energiaReativa": {
            "consumo": share(reading.reactive_consumption, "kVArh"),
            "geracao": share(reading.reactive_generation, "kVArh"),
        },
        "medidor/codigo": meter,
        "tipoEnergia/codigo": interval.energy_type,
    }


LIST_FIVE_MINUTES = Operation(
    name="listarMedidaCincoMinutos",
    path="/ws/v2/MedidaCincoMinutosBSv2",
    shape={"dataReferencia": DATETIME, "medidor": {"codigo": TEXT}},
    answer=_answer,
    dialect=SHORT,
    wrapper="medidas",
    row="medida",
    keys=("medidor/codigo",),
    start="dataReferencia",
)
