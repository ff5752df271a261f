"""Whom the account represents, and each agent's company and profiles."""

from functools import partial

from harvester.simulator.market import OPENING, Agent, Market
from harvester.simulator.markup import Tree
from harvester.simulator.reply import SHORT, VERSIONED, ServedReply
from harvester.simulator.request import INTEGER, PERIOD, TEXT
from harvester.simulator.services.operation import Call, Operation

_SUBMARKETS = ("Sudeste / Centro-Oeste", "Sul", "Nordeste", "Norte")
_AGENT = "perfilParticipanteMercado/participanteMercado/codigo"
_COMPANY = "participantesMercado/participanteMercado/codigo"
_CNPJ = "identificacoes/identificacao/numero"


def submarket(profile: str) -> Tree:
    """Where a profile and all its assets lie."""
    index = (int(profile) - 1) % len(_SUBMARKETS)
    return {"id": index + 1, "nome": _SUBMARKETS[index]}


def acronym(agent: Agent, profile: str) -> str:
    return f"{agent.name.split()[0]} {profile}"


def category(agent: Agent) -> Tree:
    return dict(zip(("codigo", "descricao"), agent.category, strict=True))


def _list_representations(call: Call) -> ServedReply:
    retailer, *clients = call.market.agents
    represented = clients if call.request.profile == retailer.profile else []
    return call.page(represented, lambda client: {"representado/id": client.code})


def _list_profiles(call: Call) -> ServedReply:
    agent_code = call.request.text(_AGENT)
    code, class_code, wanted_acronym = (
        call.request.text(f"perfilParticipanteMercado/{path}")
        for path in ("codigo", "classe/codigo", "sigla")
    )
    profiles = [
        profile
        for profile, agent in call.market.agent_by_profile.items()
        if agent_code in (None, agent.code)
        and code in (None, profile)
        and class_code in (None, agent.category[0])
        and wanted_acronym in (None, acronym(agent, profile))
    ]
    return call.page(profiles, partial(_profile_row, call.market))


def _profile_row(market: Market, profile: str) -> Tree:
    agent = market.agent_by_profile[profile]
    return {
        "classe": category(agent),
        "codigo": profile,
        "comercializadorVarejista": profile == market.own_profile,
        "periodoVigencia/inicio": OPENING,
        "sigla": acronym(agent, profile),
        "situacao": {"codigo": 1, "descricao": "ATIVO"},
        "submercado": submarket(profile),
        "participanteMercado/codigo": agent.code,
        "perfilPrincipal": profile == agent.profile,
        "regimeCotas": False,
    }


def _list_companies(call: Call) -> ServedReply:
    codes, cnpjs = map(call.request.texts, (_COMPANY, _CNPJ))
    agents = [
        agent
        for agent in dict.fromkeys(call.market.agent_by_profile.values())
        if (not codes or agent.code in codes) and (not cnpjs or agent.cnpj in cnpjs)
    ]
    return call.page(agents, _company_row)


def _company_row(agent: Agent) -> Tree:
    return {
        "parte/pessoaJuridica": {
            "identificacoes/identificacao": {"numero": agent.cnpj, "tipo/codigo": "CNPJ"},
            "nomeEmpresarial": agent.name,
        },
        "classe": category(agent),
        "codigo": agent.code,
        "periodoVigencia/inicio": OPENING,
        "sigla": agent.name.split()[0],
        "situacao": {"codigo": 4282, "descricao": "Aderido"},
    }


LIST_COMPANIES = Operation(
    name="listarParticipanteMercado",
    path="/ws/v2/ParticipanteMercadoBSv2",
    shape={
        "participantesMercado": {"participanteMercado*": {"codigo": INTEGER}},
        "identificacoes": {"identificacao*": {"numero": TEXT}},
        "sigla": TEXT,
        "classe": {"codigo": INTEGER},
        "periodoReferencia": PERIOD,
    },
    answer=_list_companies,
    dialect=SHORT,
    wrapper="participantesMercado",
    row="participanteMercado",
    keys=(_COMPANY, _CNPJ),
)

LIST_REPRESENTATIONS = Operation(
    name="listarRepresentacao",
    path="/ws/v2/RepresentacaoBSv2",
    shape={},
    answer=_list_representations,
    dialect=SHORT,
    wrapper="representacoes",
    row="representacao",
)

LIST_PROFILES = Operation(
    name="listarPerfilParticipanteMercado",
    path="/ws/v2/PerfilParticipanteMercadoBSv2",
    shape={
        "perfilParticipanteMercado": {
            "classe": {"codigo": INTEGER},
            "codigo": INTEGER,
            "fonteEnergia": {"tipo": {"id": INTEGER}},
            "periodoVigencia": PERIOD,
            "sigla": TEXT,
            "participanteMercado": {"codigo": INTEGER},
        }
    },
    answer=_list_profiles,
    dialect=VERSIONED,
    wrapper="perfis",
    row="perfil",
    keys=(_AGENT, "perfilParticipanteMercado/codigo"),
    start="perfilParticipanteMercado/periodoVigencia/inicio",
    end="perfilParticipanteMercado/periodoVigencia/fim",
)
