"""listarParcelaUsina: a plant's parcels."""

from functools import partial

from harvester.simulator.clock import civil_month
from harvester.simulator.market import OPENING, Market
from harvester.simulator.markup import Tree, quantity
from harvester.simulator.reply import VERSIONED, ServedReply
from harvester.simulator.services import parcels
from harvester.simulator.services.agents import submarket
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.validity import ValidityPeriod, Version

_FUELS = {"solar": "Solar Fotovoltaica", "wind": "Eólica"}
_CONCESSIONS = {
    "Autorização": ValidityPeriod(OPENING, civil_month(2030, 1)),
    "Prorrogação": ValidityPeriod(civil_month(2030, 1), civil_month(2045, 1)),
}


def _answer(call: Call) -> ServedReply:
    return call.page(parcels.asked_versions(call, of_plants=True), partial(_row, call.market))


def _row(market: Market, version: Version) -> Tree:
    parcel, asset, capacity = version.parcel, version.parcel.asset, version.capacity_mw
    return {
        "codigo": parcel.code,
        "ativoMedicao": {
            "codigo": f"USINA{asset.code}",
            "nome": f"USINA {asset.name}",
            "nomeReduzido": asset.name,
            "numero": asset.code,
            "status": "ATIVO",
        },
        "nomeReduzido": f"PARCELA {parcel.code}",
        "submercado/nome": submarket(parcel.profile)["nome"],
        "vigencia": version.validity.tree(),
        "identificacao": parcels.identification(market, parcel.profile),
        "status/descricao": "Ativo",
        "partes/parte": [parcels.party("PROPRIETARIO", parcel.profile)],
        "unidadeBase": 4,
        "autorizacaoApos2016": False,
        "atoRegulatorio/descricao": f"Despacho simulado nº {asset.code}",
        "capacidadeTotalInstalada": quantity(capacity, "MW"),
        "caracteristica": "Operação Normal",
        "ceg/nucleo": f"{asset.name[:3]}.RS.ZZ.{asset.code:0>6}-0.01",
        "cicloCombinado": {"id": 0, "periodo/fim": civil_month(2016, 6)},
        "concessoes/concessao": [
            {"periodoVigencia": validity.tree(), "regime": regime}
            for regime, validity in _CONCESSIONS.items()
        ],
        "consumoMedioInterno": 0.25,
        "desconto": 50,
        "fatorCapacidadeMaxima": 96.5,
        "fatorPotenciaNova": 0,
        "fonteEnergia/combustivel/nome": _FUELS[asset.source],
        "garantiaFisicaUsina": {
            "atoRegulatorio/descricao": f"Portaria simulada {asset.code}/2014",
            "capacidadeTotalInstalada": capacity,
            "indicadorAlteracaoCapacidadeRevisada": version.validity.start != OPENING,
            "pontoDefinicao": "Ponto de Conexão da Usina",
            "quantidade": quantity(capacity / 4, "MWMédio"),
        },
        "indicadorMre": False,
        "indicadorParticipanteConsorcio": False,
        "indicadorPerdas": True,
        "limiteReservaPotencia": quantity(0.125, "MW"),
        "modalidadeComercializacao": "Média Móvel",
        "modeloPreco": "012",
        "montanteUsoDistribuicao": quantity(capacity, "MW"),
        "periodoVersao/inicio": version.validity.start,
        "ppi": 0.012,
        "ppim": 0.015,
        "taxaEquivalenteTeif": 0.021,
        "taxaEquivalenteTeip": 0.008,
        "taxaReferenciaTeif": 0.02,
        "taxaReferenciaTeip": 0.01,
        "tipoAutorizacao/nome": "Produtor Independente",
        "tipoDespacho/nome": "III - Não Programada e Não Despachada",
        "tipoGeracao/nome": "Incentivada",
    }


LIST_PLANTS = Operation(
    name="listarParcelaUsina",
    path="/ws/v2/ParcelaUsinaBSv2",
    shape=parcels.BY_ASSET_OR_PARCEL,
    answer=_answer,
    dialect=VERSIONED,
    wrapper="parcelasUsina",
    row="parcelaUsina",
    keys=(parcels.ASSET, parcels.PARCEL),
    start="parcelaAtivo/vigencia/inicio",
    end="parcelaAtivo/vigencia/fim",
)
