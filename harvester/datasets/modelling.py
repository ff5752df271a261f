"""How an asset is modelled for settlement: its accounting expressions and its points."""

from dataclasses import replace

from harvester.datasets.fields import code, many, period, text
from harvester.datasets.model import Dataset, Items
from harvester.datasets.parcels import RELATIONSHIP, by_parcel
from harvester.datasets.request import Key, KeyKind, Put, Service, put_period
from harvester.datasets.timing import Validity

_ASSET = Put("parcelaAtivo/ativoMedicao/numero", KeyKind.ASSETS)
_ASSET_FIELD = "parcela_ativo_ativo_medicao_numero"
_PARCEL_FIELD = "parcela_ativo_numero_sequencial"


def _request(tipo: str) -> tuple[Put, ...]:
    return (
        _ASSET,
        Put("parcelaAtivo/numeroSequencial", KeyKind.PARCELS),
        *put_period("periodoVigencia"),
        Put("tipo/nome", tipo),
        RELATIONSHIP,
    )


EXPRESSAO_CONTABIL = Dataset(
    name="expressao_contabil",
    summary="Formulas that turn measurements into a parcel's settled energy",
    service=Service("/ws/v2/ExpressaoContabilBSv2", 2),
    operation="listarExpressaoContabil",
    keys=(
        Key(KeyKind.ASSETS, _ASSET_FIELD, echo=_ASSET_FIELD),
        by_parcel(_PARCEL_FIELD, companion=KeyKind.ASSETS),
    ),
    request=_request("EXPRESSAO"),
    rows="expressoesContabeis/expressaoContabil",
    timing=Validity((("periodo_vigencia_inicio", "periodo_vigencia_fim"),)),
    identity=(_PARCEL_FIELD, "nome", "periodo_vigencia_inicio"),
    fields=(
        text("formula", "The formula, with aliases for points"),
        text("formulaProcessada", "The formula, with the points' codes"),
        text("nome", "Expression's name"),
        code("parcelaAtivo/ativoMedicao/numero", "Asset"),
        code("parcelaAtivo/numeroSequencial", "Parcel"),
        *period("periodoVigencia", "the validity"),
        text("situacao/nome", "Expression's status"),
        code("tipo/nome", "EXPRESSAO or SUB_EXPRESSAO"),
    ),
)

SUBEXPRESSAO_CONTABIL = replace(
    EXPRESSAO_CONTABIL,
    name="subexpressao_contabil",
    summary="Named parts that a parcel's accounting expressions are built from",
    request=_request("SUB_EXPRESSAO"),
)

TOPOLOGIA = Dataset(
    name="topologia",
    summary="The measuring points of an asset",
    service=Service("/ws/v2/TopologiaBSv2", 2),
    operation="listarTopologia",
    keys=(Key(KeyKind.ASSETS, "ativo_medicao_numero"),),
    request=(_ASSET, *put_period("periodo"), RELATIONSHIP),
    rows="topologias/topologia",
    timing=Validity(),
    current_by_default=True,
    identity=("ativo_medicao_numero",),
    flat=Items("ativo_medicao_pontos", identity=("ponto_medicao_codigo",), prefix="ponto_medicao_"),
    fields=(
        code("ativoMedicao/numero", "Asset"),
        text("nome", "Topology's name"),
        *period("vigencia", "the validity"),
        many(
            "ativoMedicao/pontos/pontoMedicao",
            "The asset's points",
            code("codigo", "Measuring point"),
            code("tipo/nome", "Kind of point, such as FISICO"),
        ),
    ),
)

DATASETS = (EXPRESSAO_CONTABIL, SUBEXPRESSAO_CONTABIL, TOPOLOGIA)
