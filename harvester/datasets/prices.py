"""The settlement price (PLD), by hour and by week."""

from dataclasses import replace

from harvester.datasets.fields import code, flag, many, named, number, period, time
from harvester.datasets.model import Dataset, Items
from harvester.datasets.request import Key, KeyKind, Put, Service, put_period
from harvester.datasets.timing import HOUR, WEEK, Series

_SUBMARKET = named("submercado", "the submarket")
_PRICE = (code("valor/codigo", "Currency"), number("valor/valor", "The price", "BRL/MWh"))


def _request(tipo: str) -> tuple[Put, ...]:
    return *put_period("plds/bm:pld/vigencia"), Put("plds/bm:pld/valores/valor/tipo", tipo)


PLD_HORARIO = Dataset(
    name="pld_horario",
    summary="Hourly prices of the four submarkets. Before 2021 they are shadow prices (preço "
    "sombra): settlement used the weekly ones",
    service=Service("/ws/prec/PLDBSv1", 1),
    operation="listarPLD",
    keys=(Key(KeyKind.PERIOD, only="PLD"),),
    request=_request("HORARIO"),
    rows="plds/pld",
    timing=Series(("vigencia_inicio",), HOUR, one_year_a_request=True),
    flat=Items("valores", identity=("submercado",)),
    fields=(
        *period("vigencia", "the hour"),
        many(
            "valores/valor",
            "The hour's price in each submarket",
            flag("indicadorRedeEletrica", "The price takes the grid into account"),
            *_SUBMARKET,
            code("tipo", "Kind of price: HORARIO"),
            *_PRICE,
        ),
    ),
)

PLD_SEMANAL = replace(
    PLD_HORARIO,
    name="pld_semanal",
    summary="Weekly prices by submarket and load level, which settlement used until 2021",
    request=_request("SEMANAL"),
    timing=Series(("vigencia_inicio",), WEEK, one_year_a_request=True),
    flat=Items("valores", identity=("submercado", "patamar")),
    fields=(
        time("vigencia/inicio", "The week's first day"),
        time("vigencia/fim", "The week's last day"),
        many(
            "valores/valor",
            "The week's price in each submarket, at each load level and on average",
            *_SUBMARKET,
            code("patamar", "Load level: PESADO, MEDIO or LEVE; absent for the mean"),
            code("tipo", "Kind of price: SEMANAL, or MEDIA_SEMANAL for the mean"),
            *_PRICE,
        ),
    ),
)

DATASETS = (PLD_HORARIO, PLD_SEMANAL)
