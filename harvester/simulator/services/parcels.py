"""A profile's assets and parcels, the load parcels among them, and each asset's points."""

from functools import partial

from harvester.simulator.clock import civil_month
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.market import DISTRIBUTOR, OPENING, Asset, Market
from harvester.simulator.markup import Tree, quantity
from harvester.simulator.reply import ESCAPED, VERSIONED, ServedReply
from harvester.simulator.request import DATETIME, INTEGER, NAMED, PERIOD, TEXT, Shape
from harvester.simulator.services.agents import submarket
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.validity import (
    ValidityPeriod,
    Version,
    asked_period,
    matching,
    owned_parcels,
    versions,
)

ASSET = "parcelaAtivo/ativoMedicao/numero"
PARCEL = "parcelaAtivo/codigo"
BY_ASSET_OR_PARCEL: Shape = {
    "parcelaAtivo": {"codigo": INTEGER, "ativoMedicao": {"numero": INTEGER}, "vigencia": PERIOD},
    "tipoRelacionamento": NAMED,
}

_OWNER = "parcelaAtivo/participanteMercado/perfis/perfil/codigo"
_ASSET_OWNER = "ativoMedicao/parcelasAtivo/parcelaAtivo/participanteMercado/codigo"
_RETIRED_POINTS = ValidityPeriod(OPENING, civil_month(2016, 1))


def asked_versions(call: Call, *, of_plants: bool) -> list[Version]:
    asset, parcel = call.request.text(ASSET), call.request.text(PARCEL)
    if asset and parcel:
        raise Refusal(INVALID_PARAMETERS, "Informe o ativo ou a parcela, mas não ambos")
    owned = list(owned_parcels(call, asset, parcel))
    if owned and call.suffers("siblings"):
        owned = list(owned_parcels(call, owned[0].asset.code, None))
    return versions(call, (it for it in owned if it.asset.is_plant == of_plants))


def identification(market: Market, profile: str) -> Tree:
    return {"numero": market.agent_by_profile[profile].cnpj, "tipo/codigo": "CNPJ"}


def party(role: str, profile: str | None) -> Tree:
    return {"papel": role, "agente/perfis/perfilAgente": {"codigo": profile}}


def _list_parcels(call: Call) -> ServedReply:
    request, market = call.request, call.market
    owner = request.text(_OWNER) or request.profile
    parcels = matching(
        market.parcels_by_profile.get(owner, []),
        request.text("parcelaAtivo/ativoMedicao/codigo"),
        request.text(PARCEL),
    )
    cnpj = request.text("parcelaAtivo/identificacao/numero")
    chosen = (it for it in parcels if cnpj in (None, market.agent_by_profile[owner].cnpj))
    return call.page(versions(call, chosen), partial(_parcel_row, market))


def _parcel_row(market: Market, version: Version) -> Tree:
    parcel, asset = version.parcel, version.parcel.asset
    return {
        "codigo": parcel.code,
        "participanteMercado/perfis/perfil/codigo": parcel.profile,
        "ativoMedicao/codigo": asset.code,
        "capacidadeTotal": version.capacity_mw,
        "nomeReduzido": f"PARCELA {parcel.code}",
        "nome": asset.name,
        "submercado/id": submarket(parcel.profile)["id"],
        "garantiaFisica": version.capacity_mw / 4 if asset.is_plant else None,
        "vigencia": version.validity.tree(),
        "identificacao/numero": market.agent_by_profile[parcel.profile].cnpj,
        "status": {"codigo": 1, "descricao": "ATIVO"},
    }


def _list_loads(call: Call) -> ServedReply:
    return call.page(asked_versions(call, of_plants=False), partial(_load_row, call.market))


def _load_row(market: Market, version: Version) -> Tree:
    parcel, asset = version.parcel, version.parcel.asset
    return {
        "ativoMedicao": {
            "codigo": f"CARGA{asset.code}",
            "nomeReduzido": asset.name,
            "numero": asset.code,
            "tipo/identificador": "CARGA",
            "situacao/descricao": "ATIVO",
        },
        "situacao": "ATIVO",
        "nomeReduzido": f"PARCELA {parcel.code}",
        "numeroSequencial": parcel.code,
        "submercado/nome": submarket(parcel.profile)["nome"],
        "vigencia": version.validity.tree(),
        "identificacao": identification(market, parcel.profile),
        "partes/parte": [
            party("PROPRIETARIOS", parcel.profile),
            party("DISTRIBUIDOR", None),
            party("AUTORIZACAO_CONCESSIONARIO", DISTRIBUTOR.profile),
        ],
        "capacidadeCarga": quantity(version.capacity_mw, "mw"),
        "caracteristica": "Operação Normal",
        "endereco": {
            "bairro/descricao": "Distrito Industrial",
            "cidade/descricao": "Vila Simulação",
            "complemento": "Galpão 2",
            "estado/descricao": "SP",
            "logradouro": "Rua das Turbinas",
            "numero": "0120",
        },
        "indicadorCCER": False,
        "indicadorParcialmenteLivre": False,
        "periodoVersao/inicio": version.validity.start,
    }


def _list_assets(call: Call) -> ServedReply:
    kind = call.request.required("ativoMedicao/tipo/descricao", "CARGA", "USINA")
    parcels = call.market.parcels_by_profile[call.request.required(_ASSET_OWNER)]
    in_force = versions(call, (it for it in parcels if it.asset.is_plant == (kind == "USINA")))
    return call.page([*{it.parcel.asset.code: it for it in in_force}.values()], _asset_row)


def _asset_row(version: Version) -> Tree:
    asset = version.parcel.asset
    code, kind = (1, "Usina") if asset.is_plant else (2, "Carga")
    return {
        "codigo": asset.code,
        "nome": asset.name,
        "nomeReduzido": f"ATIVO {asset.code}",
        "tipo": {"codigo": code, "descricao": kind},
        "ceg": f"SIM.{asset.code}" if asset.is_plant else None,
        "situacao": {"codigo": 1, "descricao": "Ativo"},
        "vigencia": version.validity.tree(),
    }


def _list_topology(call: Call) -> ServedReply:
    """Each asset has also had a point that is retired."""
    in_force = versions(call, owned_parcels(call, call.request.required(ASSET), None))
    assets = [it.parcel.asset for it in in_force[:1]]
    links = [(asset, point.code) for asset in assets for point in asset.points]
    if _RETIRED_POINTS.overlaps(*asked_period(call)):
        links += ((asset, f"SIM{asset.code}ANTIGO") for asset in assets)
    return call.page(links, _topology_row)


def _topology_row(link: tuple[Asset, str]) -> Tree:
    asset, point = link
    return {
        "ativoMedicao": {
            "numero": asset.code,
            "pontos/pontoMedicao": {"codigo": point, "tipo/nome": "FISICO"},
        }
    }


LIST_ASSETS = Operation(
    name="listarAtivoMedicao",
    path="/ws/v2/AtivoMedicaoBSv2",
    shape={
        "ativoMedicao": {
            "tipo": {"descricao": TEXT},
            "vigencia": {"inicio": DATETIME},
            "parcelasAtivo": {"parcelaAtivo": {"participanteMercado": {"codigo": INTEGER}}},
        }
    },
    answer=_list_assets,
    dialect=VERSIONED,
    wrapper="ativosMedicao",
    row="ativo",
    lone_start_is_a_month=True,
    keys=(_ASSET_OWNER,),
    kind="ativoMedicao/tipo/descricao",
    start="ativoMedicao/vigencia/inicio",
)

LIST_PARCELS = Operation(
    name="listarParcelaAtivo",
    path="/ws/v2/ParcelaAtivoBSv2",
    shape={
        "periodoReferencia": PERIOD,
        "parcelaAtivo": {
            "codigo": INTEGER,
            "participanteMercado": {"perfis": {"perfil": {"codigo": INTEGER}}},
            "ativoMedicao": {"codigo": TEXT},
            "identificacao": {"numero": TEXT},
        },
    },
    answer=_list_parcels,
    dialect=VERSIONED,
    wrapper="parcelasAtivo",
    row="parcelaAtivo",
    lone_start_is_a_month=True,
    keys=(_OWNER,),
    start="periodoReferencia/inicio",
    end="periodoReferencia/fim",
)

LIST_LOADS = Operation(
    name="listarParcelaCarga",
    path="/ws/v2/ParcelaCargaBSv2",
    shape=BY_ASSET_OR_PARCEL,
    answer=_list_loads,
    dialect=ESCAPED,
    wrapper="parcelasCarga",
    row="parcelaCarga",
    keys=(ASSET, PARCEL),
    start="parcelaAtivo/vigencia/inicio",
    end="parcelaAtivo/vigencia/fim",
)

LIST_TOPOLOGY = Operation(
    name="listarTopologia",
    path="/ws/v2/TopologiaBSv2",
    shape={
        "parcelaAtivo": {"ativoMedicao": {"numero": INTEGER}},
        "periodo": PERIOD,
        "tipoRelacionamento": NAMED,
    },
    answer=_list_topology,
    dialect=VERSIONED,
    wrapper="topologias",
    row="topologia",
    keys=(ASSET,),
    start="periodo/inicio",
    end="periodo/fim",
)
