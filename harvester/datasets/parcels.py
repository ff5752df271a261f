"""Assets' parcels: the list of a profile's, and the details of plants and loads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from harvester.datasets.fields import (
    code,
    flag,
    integer,
    many,
    named,
    number,
    period,
    quantity,
    text,
    time,
    under,
)
from harvester.datasets.model import Dataset, Found
from harvester.datasets.request import (
    Edge,
    Filter,
    Key,
    KeyKind,
    Part,
    Put,
    Service,
    put_period,
    version,
)
from harvester.datasets.timing import Validity
from harvester.records import PROFILE, Record

RELATIONSHIP = Put(
    "tipoRelacionamento/nome",
    Filter(
        "tipo_relacionamento",
        "The asking profile's relation to the asset, such as CONCESSIONARIO",
        default="PROPRIETARIO",
    ),
)

_VALIDITY = Validity((("vigencia_inicio", "vigencia_fim"),))
_COMMON = (
    text("nomeReduzido", "Parcel's short name"),
    *named("submercado", "the submarket", by="id"),
    *period("vigencia", "the validity"),
    code("identificacao/numero", "Tax number (CNPJ)"),
    code("identificacao/tipo/codigo", "Kind of tax number"),
)
_ASSET = under(
    "ativoMedicao",
    code("codigo", "Asset's code"),
    text("nome", "Asset's name"),
    text("nomeReduzido", "Asset's short name"),
    code("numero", "Asset's number"),
)
_DETAILS = (
    *_COMMON,
    many(
        "partes/parte",
        "Parties to the parcel",
        code("papel", "Role, such as PROPRIETARIO"),
        code("agente/codigo", "The party's agent"),
        many("agente/perfis/perfilAgente", "The party's profiles", code("codigo", "Profile")),
    ),
    text("caracteristica", "Operating condition"),
    time("periodoVersao/inicio", "When this version was recorded"),
)
_BY_ASSET = Key(KeyKind.ASSETS, "ativo_medicao_numero", echo="ativo_medicao_numero")


def by_parcel(field: str, companion: KeyKind | None = None) -> Key:
    """Asked for one parcel, CCEE may send the asset's other parcels with it."""
    return Key(KeyKind.PARCELS, field, echo=field, has_siblings=True, companion=companion)


PARCELA_USINA = Dataset(
    name="parcela_usina",
    summary="A power plant's parcels, by period of validity",
    service=Service("/ws/v2/ParcelaUsinaBSv2", 2),
    operation="listarParcelaUsina",
    keys=(_BY_ASSET, by_parcel("codigo")),
    request=(
        Put("parcelaAtivo/codigo", KeyKind.PARCELS),
        Put("parcelaAtivo/ativoMedicao/numero", KeyKind.ASSETS, keep_parent=True),
        *put_period("parcelaAtivo/vigencia"),
        RELATIONSHIP,
    ),
    rows="parcelasUsina/parcelaUsina",
    timing=_VALIDITY,
    identity=("codigo", "vigencia_inicio"),
    fields=(
        code("codigo", "Parcel"),
        *_ASSET,
        text("ativoMedicao/status", "Asset's status"),
        *_DETAILS,
        text("status/descricao", "Parcel's status"),
        integer("unidadeBase", "Number of base units"),
        flag("autorizacaoApos2016", "Authorised to operate after 1 January 2016"),
        text("atoRegulatorio/descricao", "Regulatory act for the kind of generation"),
        *quantity("capacidadeTotalInstalada", "Installed capacity", "MW"),
        code("ceg/nucleo", "ANEEL's code for the project (CEG)"),
        code("cicloCombinado/id", "Combined-cycle indicator"),
        time("cicloCombinado/periodo/fim", "When the combined cycle was closed"),
        many(
            "concessoes/concessao",
            "Concessions",
            *period("periodoVigencia", "the concession"),
            text("regime", "Concession's regime"),
        ),
        number("consumoMedioInterno", "Average own consumption", "%"),
        number("desconto", "Tariff discount", "%"),
        number("fatorCapacidadeMaxima", "Highest capacity factor"),
        number("fatorPotenciaNova", "Factor of the new reference power"),
        text("fonteEnergia/combustivel/nome", "Primary energy source"),
        *under(
            "garantiaFisicaUsina",
            text("atoRegulatorio/descricao", "Regulatory act for the physical guarantee"),
            number("capacidadeTotalInstalada", "Capacity when the guarantee was set", "MW"),
            flag("indicadorAlteracaoCapacidadeRevisada", "Guarantee revised as capacity changed"),
            text("pontoDefinicao", "Where the guarantee is defined"),
        ),
        *quantity("garantiaFisicaUsina/quantidade", "Physical guarantee", "MWm or MWh a year"),
        flag("indicadorMre", "Takes part in the energy reallocation mechanism (MRE)"),
        flag("indicadorParticipanteConsorcio", "Belongs to a consortium"),
        flag("indicadorPerdas", "Shares the basic grid's losses"),
        *quantity("limiteReservaPotencia", "Limit of the power reserve", "MW"),
        text("modalidadeComercializacao", "How its incentivised energy is traded"),
        code("modeloPreco", "The plant's code in ONS's price model"),
        *quantity("montanteUsoDistribuicao", "Contracted use of the network", "MW"),
        number("ppi", "Internal loss ratio"),
        number("ppim", "Average internal loss taken off the physical guarantee", "%"),
        number("taxaEquivalenteTeif", "Equivalent forced outage rate", "%"),
        number("taxaEquivalenteTeip", "Equivalent planned outage rate", "%"),
        number("taxaReferenciaTeif", "Reference forced outage rate", "%"),
        number("taxaReferenciaTeip", "Reference planned outage rate", "%"),
        text("tipoAutorizacao/nome", "Kind of authorisation"),
        text("tipoDespacho/nome", "Kind of dispatch"),
        text("tipoGeracao/nome", "Kind of generation"),
    ),
)

PARCELA_CARGA = replace(
    PARCELA_USINA,
    name="parcela_carga",
    summary="A load's parcels, by period of validity",
    service=Service("/ws/v2/ParcelaCargaBSv2", 2),
    operation="listarParcelaCarga",
    keys=(_BY_ASSET, by_parcel("numero_sequencial")),
    rows="parcelasCarga/parcelaCarga",
    identity=("numero_sequencial", "vigencia_inicio"),
    fields=(
        code("numeroSequencial", "Parcel"),
        *_ASSET,
        code("ativoMedicao/tipo/identificador", "Kind of asset"),
        text("ativoMedicao/situacao/descricao", "Asset's status"),
        *_DETAILS,
        text("situacao", "Parcel's status"),
        *quantity("capacidadeCarga", "Load's capacity", "MW"),
        text("endereco/logradouro", "Street"),
        code("endereco/numero", "Number in the street"),
        text("endereco/complemento", "Address detail"),
        text("endereco/bairro/descricao", "District"),
        text("endereco/cidade/descricao", "City"),
        text("endereco/estado/descricao", "State"),
        flag("indicadorCCER", "Has a regulated purchase contract (CCER)"),
        flag("indicadorParcialmenteLivre", "Buys only part of its energy on the free market"),
    ),
)


def _assets_and_parcels(records: Sequence[Record]) -> Iterator[Found]:
    for record in records:
        asset = record.get("ativo_medicao_numero") or record.get("ativo_medicao_codigo")
        if asset:
            yield Found(KeyKind.ASSETS, asset)
        if parcel := record.get("codigo"):
            yield Found(KeyKind.PARCELS, parcel, companion=asset)


PARCELA_ATIVO = Dataset(
    name="parcela_ativo",
    summary="A profile's parcels and their assets",
    service=Service("/ws/v2/ParcelaAtivoBSv2", 2),
    operation="listarParcelaAtivo",
    keys=(Key(KeyKind.PROFILES, PROFILE),),
    request=(
        *put_period("periodoReferencia"),  # a lone `inicio` may name one month
        Put("parcelaAtivo/participanteMercado/perfis/perfil/codigo", KeyKind.PROFILES),
        Put("parcelaAtivo/ativoMedicao/codigo", None, keep_parent=True),
        Put("parcelaAtivo/identificacao/numero", None, keep_parent=True),
    ),
    rows="parcelasAtivo/parcelaAtivo",
    timing=_VALIDITY,
    identity=("codigo", "vigencia_inicio"),
    reveals=(KeyKind.ASSETS, KeyKind.PARCELS),
    find=_assets_and_parcels,
    fields=(
        code("codigo", "Parcel"),
        many("participanteMercado/perfis/perfil", "Owning profiles", code("codigo", "Profile")),
        code("ativoMedicao/codigo", "Asset's number"),
        text("nome", "Parcel's name"),
        *_COMMON,
        number("capacidadeTotal", "Total capacity", "MW"),
        number("garantiaFisica", "Physical guarantee", "MWm"),
        *named("status", "the parcel's status", label="descricao"),
    ),
)

_ASSET_KIND = Filter("tipo", "Only loads or only plants; both if not set", ("CARGA", "USINA"))

ATIVO_MEDICAO = Dataset(
    name="ativo_medicao",
    summary="A profile's loads and plants",
    service=Service("/ws/v2/AtivoMedicaoBSv2", 2),
    operation="listarAtivoMedicao",
    version=version("2.1"),
    keys=(Key(KeyKind.PROFILES, PROFILE, per=_ASSET_KIND),),
    request=(
        Put("ativoMedicao/tipo/descricao", Part(_ASSET_KIND.name)),
        Put("ativoMedicao/vigencia/inicio", Edge.START, keep_parent=True),
        Put("ativoMedicao/parcelasAtivo/parcelaAtivo/participanteMercado/codigo", Part(PROFILE)),
    ),
    rows="ativosMedicao/ativo",
    timing=replace(_VALIDITY, one_month_a_request=True),
    current_by_default=True,
    identity=("codigo", "vigencia_inicio"),
    fields=(
        code("codigo", "Asset's number"),
        text("nome", "Asset's name"),
        text("nomeReduzido", "Asset's short name"),
        *named("tipo", "the kind of asset", label="descricao"),
        code("ceg", "ANEEL's code for a plant's project"),
        *named("situacao", "the asset's status", label="descricao"),
        *period("vigencia", "the validity"),
    ),
)

DATASETS = (PARCELA_USINA, PARCELA_CARGA, PARCELA_ATIVO, ATIVO_MEDICAO)
