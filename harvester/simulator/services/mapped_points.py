"""obterPontoMapeado: a point's place on the grid."""

from harvester.simulator.faults import NO_DATA, Refusal
from harvester.simulator.market import Agent, Market, Point
from harvester.simulator.markup import Tree
from harvester.simulator.reply import VERSIONED, ServedReply
from harvester.simulator.request import TEXT
from harvester.simulator.services import agents, points
from harvester.simulator.services.operation import Call, Operation

_POINT = "pontoMapeado/pontoMedicao/codigoMae"
# Unlike the other services, this one sends times with no offset.
_INCLUDED, _CHANGED = "2014-11-03T10:15:00", "2021-08-16T14:40:30"


def _answer(call: Call) -> ServedReply:
    relation = points.asked_relations(call)[0]  # only the first counts
    point = call.market.point_by_code.get(call.request.required(_POINT))
    if point is None or point.relations.get(relation) != call.request.profile:
        raise Refusal(NO_DATA)
    return call.single(_row(call.market, point))


def _row(market: Market, point: Point) -> Tree:
    is_load, number, nature = point.source == "load", point.serial + 1, points.nature(point)
    busbar = {"codigo": f"BARRA{number}-13,8", "nome": f"BARRA {number} | 13,8 kV"}
    return {
        "algoritmoCompensacaoPerdas": {"codigo": 2001, "nome": "Sem compensação"},
        "ceg": None if is_load else f"GER.RS.ZZ.{number:06}-0.01",
        "codigoMae": point.code,
        "conexao": {"codigo": "D", "nome": "Distribuição"},
        "dataAlteracao": _CHANGED,
        "dataInclusao": _INCLUDED,
        "diagramasUnifilares/diagramaUnifilar": [
            _diagram(2 * number + index, is_retired=index == 1)
            for index in range(1 if is_load else 2)
        ],
        "idPontoMapeado": number,
        "indicadorConsumidorLivre": is_load,
        "indicadorGeracaoBruta": False,
        "indicadorPedidoExcepcionalidade": True,
        "indicadorServicoAncilar": False,
        "indicadoresPerdaLinha": {
            "id": number,
            "potenciaMaxima": 5.5,
            "numeroFases": 3,
            "resistenciaLinha": 0.19,
            "comprimentoTrecho": 1.25,
            "tensaoNominal": 13.8,
            "incertezaMedidor": 0.2,
            "incertezaTransfCorrente": 0.3,
            "incertezaTransfPotencial": 0.3,
            "reatenciaLinhaDistribuicao": 0.41,
        },
        "instalacaoCompartilhada": False,
        "naturezaPontoMedicao": {"codigo": nature[0], "nome": nature},
        "nomeCurto": points.point_name(point),
        "agentesRelacionados/participanteMercadoRelacionado": [
            _related(market.agent_by_profile[profile], profile, relation)
            for relation, profile in point.relations.items()
        ],
        "nivelTensaoReflexivo/valor": 13.8,
        "nivelTensaoRegulamentar/valor": 13.8,
        "numeroParecer": f"{number:04}-0-2014",
        "pontoReflexivo": busbar,
        "pontoRegulamentar": busbar,
        "projetoAprovado": True,
        "relatorioComissionamento": True,
        "solicitacao": {
            "codigo": 9000 + number,
            "situacao": {"codigo": 3, "nome": "Concluída"},
            "tipo": {"codigo": 1, "nome": "Inclusão"},
        },
        "status": "Cadastrado",
        "tipoExcepcionalidade": {"codigo": "02", "nome": "Localização da medição"},
        "unidadeCentralMedicao/codigo": f"{number:09}" if is_load else None,
    }


def _diagram(number: int, *, is_retired: bool) -> Tree:
    return {
        "anexo": {
            "nome": f"unifilar_{number}.pdf",
            "tipo/mimeType": "application/pdf",
            "tamanho": 48_000 + number,
        },
        "dataAtualizacao": _INCLUDED,
        "dataDesativacao": _CHANGED if is_retired else None,
        "dominio/codigo": 4002,
        "id": number,
        "persistido": True,
        "usuario/username": "cadastro",
    }


def _related(agent: Agent, profile: str, relation: str) -> Tree:
    return {
        "codigo": agent.code,
        "parte/pessoaJuridica": {
            "identificacoes/identificacao/numero": agent.cnpj,
            "nomeEmpresarial": agent.name,
        },
        "perfis/perfil": {
            "classe": agents.category(agent),
            "codigo": profile,
            "sigla": agents.acronym(agent, profile),
        },
        "tipoRelacao": {"codigo": profile, "nome": relation.removeprefix("AGENTE_")},
    }


GET_MAPPED_POINT = Operation(
    name="obterPontoMapeado",
    path="/ws/v2/PontoMapeadoBSv2",
    shape={
        "pontoMapeado": {"pontoMedicao": {"codigoMae": TEXT}},
        "tiposRelacoes": points.RELATIONS,
    },
    answer=_answer,
    dialect=VERSIONED,
    wrapper=None,
    row="pontoMapeado",
    row_is_message=True,
    keys=(_POINT,),
    kind=points.RELATION,
)
