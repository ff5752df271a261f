"""A profile's contracts, and the six kinds of contracted energy amounts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from harvester.datasets.fields import Field, code, many, named, number, period, quantity, text, time
from harvester.datasets.model import Dataset, Found
from harvester.datasets.request import Filter, Key, KeyKind, Part, Put, Service, put_period, version
from harvester.datasets.timing import HOUR, MONTH, Series, Validity
from harvester.records import PROFILE, Record

_UNVALIDATED = Put(
    "listarMontantesNaoValidados",
    Filter("listar_montantes_nao_validados", "Include amounts not yet validated", is_flag=True),
)
_MARKET = Filter("ambiente_contratacao", "REGULADO, or not set for the free market")
_REGULATED = Put(
    "ambienteContratacao/nome",
    replace(_MARKET, meaning="The contracts' market", default="REGULADO"),
)
_ROLE = Filter("papel", "Only sales or only purchases; both if not set", ("VENDEDOR", "COMPRADOR"))

_VALIDITY = ("periodo_vigencia_inicio", "periodo_vigencia_fim")
_YEAR = ("periodo_referencia_ano", "periodo_referencia_ano")
_SUPPLY = (
    "montante_ano_contratual_periodo_suprimento_inicio",
    "montante_ano_contratual_periodo_suprimento_fim",
)
_LABELS = ("periodo_referencia_inicio", "periodo_referencia_mes_ano", "periodo_vigencia_inicio")

_REFERENCE = period("periodoReferencia", "the interval that the amount is for")
_MONTH = (*_REFERENCE, code("periodoReferencia/mesAno", "The month, where CCEE sends it this way"))
_YEAR_FIELD = code("periodoReferencia/ano", "Year that the amount is for")
_POWER = quantity("potenciaAssociada", "Power associated with the amount", "MW")
_MODULATION = (
    *quantity("montanteMinimoModulacao", "Lowest hourly amount allowed", "MWm"),
    *quantity("montanteMaximoModulacao", "Highest hourly amount allowed", "MWm"),
    number("montanteMaximoModulacao", "Highest hourly amount allowed, where sent bare"),
    *period("periodoCertificado", "the certified period"),
    many(
        "versoes/auditoria",
        "Versions of the amount",
        time("dataModificacao", "When this version began"),
        text("autorModificacao", "Login of the user who made it"),
    ),
)


def _amounts(
    name: str,
    summary: str,
    *,
    tipo: str,
    regulated: bool,
    timing: Series | Validity,
    unit: str,
    fields: tuple[Field, ...],
    identity: tuple[str, ...] = (),
) -> Dataset:
    return Dataset(
        name=name,
        summary=summary,
        service=Service("/ws/v2/MontanteEnergiaBSv2", 2),
        operation="listarMontanteEnergia",
        version=version("2.1"),
        keys=(Key(KeyKind.CONTRACTS, "contrato_id", echo="contrato_id"),),
        # The manual allows a list of contracts only for the regulated market's four kinds.
        keys_a_request=50 if regulated else 1,
        request=(
            Put("contratos/contrato*/id", KeyKind.CONTRACTS),
            *put_period("periodoReferencia"),
            Put("tipos/tipoMontanteEnergia/nome", tipo),
            _REGULATED if regulated else _UNVALIDATED,
        ),
        rows="montantes/montanteEnergia",
        timing=timing,
        identity=(*identity, "periodo_vigencia_inicio"),
        fields=(
            code("contrato/id", "Contract"),
            *period("periodoVigencia", "the validity"),
            *quantity("quantidade", "The amount", unit),
            *named("situacao", "the amount's status", by="id"),
            *named("tipo", "the kind of amount or of modulation", by="id"),
            *fields,
        ),
    )


def _contracts(records: Sequence[Record]) -> Iterator[Found]:
    return (Found(KeyKind.CONTRACTS, record["id"]) for record in records if "id" in record)


# Every known request is for one month, and no known reply has dates. So the months in which a
# contract is listed are all that is known of its validity.
CONTRATO = Dataset(
    name="contrato",
    summary="A profile's sales and purchases, once for each month in which they are valid",
    service=Service("/ws/v2/ContratoBSv2", 2),
    operation="listarContrato",
    version=version("2.1"),
    keys=(Key(KeyKind.PROFILES, PROFILE, per=_ROLE),),
    request=(
        Put("ambienteContratacao/nome", _MARKET),
        _UNVALIDATED,
        *put_period("periodoReferencia"),
        Put("perfis/perfil/id", Part(PROFILE)),
        Put("papel", Part(_ROLE.name)),
    ),
    rows="contratos/contrato",
    timing=Series((), MONTH, one_month_a_request=True),
    current_by_default=True,
    identity=("id",),
    reveals=(KeyKind.CONTRACTS,),
    find=_contracts,
    reply_is_published=False,
    parts=(code(_ROLE.name, "The profile's side: VENDEDOR sells, COMPRADOR buys"),),
    fields=(
        code("id", "Contract"),
        many(
            "vigencias/vigenciaContrato",
            "The contract's validities",
            many(
                "participantesMercado/participanteMercado",
                "The parties",
                text("tipo/descricao", "The party's side"),
                many("perfis/perfil", "The party's profiles", code("id", "Profile")),
            ),
        ),
    ),
)

DATASETS = (
    CONTRATO,
    _amounts(
        "montante_medio",
        "A contract's average amounts, by period of validity",
        tipo="MONTANTE_MEDIO",
        regulated=False,
        timing=Validity((_VALIDITY,)),
        unit="MWm",
        fields=_MODULATION,
    ),
    _amounts(
        "montante_modularizado",
        "A contract's hourly amounts",
        tipo="MONTANTE_MODULARIZADO",
        regulated=False,
        timing=Series(_LABELS, HOUR),
        unit="MWh",
        fields=(*_REFERENCE, *_MODULATION),
    ),
    _amounts(
        "montante_anual",
        "A regulated contract's yearly amounts",
        tipo="MONTANTE_ENERGIA_ANUAL",
        regulated=True,
        timing=Validity((_VALIDITY, _YEAR)),
        identity=(_YEAR[0],),
        unit="MWh",
        fields=(
            _YEAR_FIELD,
            *quantity("montanteEnergiaAnual/potenciaMaxima", "Highest power", "MW"),
            *quantity(
                "montanteEnergiaAnual/cotaGarantiaFisica/fatorRateio",
                "Share of the physical guarantee quotas",
                "MWm",
            ),
            *quantity(
                "montanteEnergiaAnual/cotaGarantiaFisica/montanteAnual",
                "The year's physical guarantee quota",
                "MWm",
            ),
        ),
    ),
    _amounts(
        "montante_mensal",
        "A regulated contract's monthly amounts",
        tipo="MONTANTE_ENERGIA_MENSAL",
        regulated=True,
        timing=Series(_LABELS, MONTH),
        unit="MWh",
        fields=(*_MONTH, *_POWER),
    ),
    _amounts(
        "montante_ano_contratual",
        "A regulated contract's amounts by contractual year",
        tipo="MONTANTE_ANO_CONTRATUAL",
        regulated=True,
        # Its `ano` is only when the contractual year starts, so it says nothing of the validity.
        timing=Validity((_VALIDITY, _SUPPLY)),
        identity=(_YEAR[0], _SUPPLY[0]),
        unit="MWh",
        fields=(
            replace(_YEAR_FIELD, meaning="Year in which the contractual year starts"),
            *quantity(
                "montanteAnoContratual/montanteMedioComercializado", "Average amount traded", "MWm"
            ),
            *quantity(
                "montanteEnergiaAnual/montanteMedioComercializado",
                "Average amount traded, where CCEE sends it under this parent",
                "MWm",
            ),
            *period("montanteAnoContratual/periodoSuprimento", "the supply"),
            *_POWER,
        ),
    ),
    _amounts(
        "montante_obrigacao_entrega",
        "A regulated contract's monthly delivery obligation",
        tipo="MONTANTE_OBRIGACAO_ENTREGA",
        regulated=True,
        timing=Series(_LABELS, MONTH),
        unit="MWm",
        fields=_MONTH,
    ),
)
