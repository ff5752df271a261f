"""The hourly settlement price (PLD)."""

from harvester.datasets.fields import code, flag, many, named, number, period
from harvester.datasets.model import Dataset, Items
from harvester.datasets.request import Key, KeyKind, Put, Service, put_period
from harvester.datasets.timing import HOUR, Series

PLD_HORARIO = Dataset(
    name="pld_horario",
    summary="Hourly settlement prices of the four submarkets",
    service=Service("/ws/prec/PLDBSv1", 1),
    operation="listarPLD",
    keys=(Key(KeyKind.PERIOD, only="PLD"),),
    request=(
        *put_period("plds/bm:pld/vigencia"),
        Put("plds/bm:pld/valores/valor/tipo", "HORARIO"),
    ),
    rows="plds/pld",
    timing=Series(("vigencia_inicio",), HOUR, one_year_a_request=True),
    flat=Items("valores", identity=("submercado",)),
    fields=(
        *period("vigencia", "the hour"),
        many(
            "valores/valor",
            "The hour's price in each submarket",
            flag("indicadorRedeEletrica", "The price takes the grid into account"),
            *named("submercado", "the submarket"),
            code("tipo", "Kind of price: HORARIO"),
            code("valor/codigo", "Currency"),
            number("valor/valor", "The price", "BRL/MWh"),
        ),
    ),
)

DATASETS = (PLD_HORARIO,)
