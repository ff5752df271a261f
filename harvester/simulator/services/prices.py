"""listarPLD: the hourly price in each submarket."""

import math
from functools import partial
from random import Random

from harvester.simulator import clock
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.markup import Tree
from harvester.simulator.reply import SHORT, Reply
from harvester.simulator.request import PERIOD, TEXT
from harvester.simulator.services.operation import Call, Operation

_SUBMARKET_FACTORS = {"SUDESTE": 1.0, "SUL": 1.02, "NORDESTE": 0.88, "NORTE": 0.85}
_FLOOR_BRL = 58.6
_KIND = "plds/pld/valores/valor/tipo"


def _answer(call: Call) -> Reply:
    call.request.required(_KIND, "HORARIO")
    first, last = (moment.date() for moment in call.closed_period())
    if last < first or last.year != first.year:
        raise Refusal(INVALID_PARAMETERS, "O período deve estar contido em um ano civil")
    asked = range(clock.hours_of(first).start, clock.hours_of(last).stop)
    published = range(clock.hours_of(call.settings.current_time().date()).stop)
    return call.page(clock.overlap(asked, published), partial(_row, call.settings.seed))


def _row(seed: int, hour: int) -> Tree:
    season = 170 + 100 * math.sin(2 * math.pi * (hour / 8766 - 0.45))
    evening_peak = 1 + 0.35 * math.exp(-(((hour % 24 - 19) / 2.5) ** 2))
    price = season * evening_peak * Random(f"{seed}/{hour // 24}").uniform(0.85, 1.15)
    return {
        "vigencia": {"inicio": clock.start_of(hour), "fim": clock.start_of(hour + 1)},
        "valores/valor": [
            {
                "indicadorRedeEletrica": False,
                "submercado": {"codigo": code, "nome": name},
                "tipo": "HORARIO",
                "valor": {"codigo": "BRL", "valor": round(max(_FLOOR_BRL, price * factor), 2)},
            }
            for code, (name, factor) in enumerate(_SUBMARKET_FACTORS.items(), 1)
        ],
    }


LIST_PRICES = Operation(
    name="listarPLD",
    path="/ws/prec/PLDBSv1",
    shape={"plds": {"bm:pld": {"vigencia": PERIOD, "valores": {"valor": {"tipo": TEXT}}}}},
    answer=_answer,
    dialect=SHORT,
    wrapper="plds",
    row="pld",
    row_is_message=True,
    kind=_KIND,
    start="plds/pld/vigencia/inicio",
    end="plds/pld/vigencia/fim",
)
