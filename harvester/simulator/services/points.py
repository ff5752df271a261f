"""A profile's metering points, and each point's meters and transformers."""

from functools import partial

from harvester.simulator.clock import civil_month
from harvester.simulator.faults import INVALID_PARAMETERS, NO_DATA, Refusal
from harvester.simulator.market import (
    CONNECTED,
    CONNECTING,
    METERING,
    OPENING,
    WIRE_USER,
    Market,
    Point,
)
from harvester.simulator.markup import Tree, quantity
from harvester.simulator.reply import SHORT, ServedReply
from harvester.simulator.request import NAMED, TEXT, Shape
from harvester.simulator.services.operation import Call, Operation

RELATION = "tiposRelacoes/tipo/nome"
RELATIONS: Shape = {"tipo*": NAMED}

_PATH = "/ws/v2/PontoMedicaoBSv2"
_KNOWN_RELATIONS = {
    *(CONNECTED, CONNECTING, METERING, WIRE_USER),
    *("AGENTE_PENALIDADE", "AGENTE_CONTRATO_USO_FIO"),
}


def asked_relations(call: Call) -> list[str]:
    relations = call.request.texts(RELATION)
    if not relations or not _KNOWN_RELATIONS.issuperset(relations):
        raise Refusal(INVALID_PARAMETERS, f"{RELATION} ausente ou inválido")
    return relations


def point_name(point: Point) -> str:
    return f"SUBESTAÇÃO {point.serial + 1} - ENTRADA 13,8 KV"


def nature(point: Point) -> str:
    return "Consumo" if point.source == "load" else "Geração"


def _list_points(call: Call) -> ServedReply:
    profile, relations = call.request.profile, asked_relations(call)
    points = [
        point
        for point in call.market.points_by_profile[profile]
        if any(point.relations.get(relation) == profile for relation in relations)
    ]
    return call.page(points, partial(_listed_row, call.market))


def _listed_row(market: Market, point: Point) -> Tree:
    return {
        "codigo": point.code,
        "nome": point_name(point),
        "agentesRelacionados/participanteMercadoRelacionado": [
            {
                "parte/pessoaJuridica/nomeEmpresarial": market.agent_by_profile[profile].name,
                "perfis/perfil/codigo": profile,
                "tipoRelacao/nome": relation,
            }
            for relation, profile in point.relations.items()
        ],
        "tipoColeta/codigo": "DIRETA",
    }


def _get_point(call: Call) -> ServedReply:
    point = call.market.point_by_code.get(call.request.required("pontoMedicao/codigo"))
    if point is None or not point.relations_of(call.request.profile):
        raise Refusal(NO_DATA)
    return call.single(
        {
            "capacidadeNominalConsumo": quantity(5 if point.source == "load" else 0.1, "MW"),
            "capacidadeNominalGeracao": quantity(0 if point.source == "load" else 5, "MW"),
            "codigo": point.code,
            "endereco": {"cidade/descricao": "Vila Simulação", "estado/sigla": "SP"},
            "natureza": nature(point),
            "nome": point_name(point),
            "nomeCurto": point.code,
            "medidores/medidor": [_meter(point, index) for index in range(len(point.meters))],
            "periodoVigencia/inicio": OPENING,
            "quantidadeTransformadoresCorrente": 3,
            "quantidadeTransformadoresPotencial": 3,
            "tipoColeta/nome": "DIRETA",
            "tipoLigacao/nome": "3",
            "tipoUso/nome": "FATURAMENTO",
            "transformadorPotencia": _power_transformer(),
            "transformadoresCorrente/transformador": _instrument_transformers(point, "TC", 60),
            "transformadoresPotencial/transformador": _instrument_transformers(point, "TP", 120),
        }
    )


def _meter(point: Point, index: int) -> Tree:
    return {
        "algoritmoCompensacaoPerdas/nome": "2001",
        "codigo": point.meters[index],
        "constanteIntegracao/segundos": 300,
        "conteudoEntrada": "C",
        "conteudoSaida": "G",
        "correnteNominal": quantity(2.5, "A"),
        "dataCalibracao": civil_month(2021, 3 + index),
        "enderecoIP": {"ip": f"192.0.2.{10 + index}", "porta": 5020},
        "exatidao": 0.2,
        "firmware/versao": "04.10",
        "funcao/nome": ("PRINCIPAL", "RETAGUARDA")[index],
        "modelo": {
            "fabricante/nomeEmpresarial": "MEDIDORES SIMULADOS LTDA",
            "nome": "MS-300",
            "protocolo/nome": "SIM 1.1",
        },
        "id": 2 * point.serial + index + 1,
        "numeroSerie": f"{point.serial:07}{index}",
        "periodoVigencia/inicio": OPENING,
        "tensaoNominal": quantity(115, "V"),
    }


def _power_transformer() -> Tree:
    return {
        "perdasTecnicas/perda": [
            {"nome": name, "valor": quantity(value, unit)}
            for name, watts in (("PERDA_FERRO", 5400), ("PERDA_ENROLAMENTO", 38_000))
            for value, unit in ((watts, "W"), (0, "VAR"))
        ],
        "periodoVigencia/inicio": OPENING,
        "potenciaNominal": quantity(7.5, "MVA"),
        "tensaoNominal": quantity(13.8, "KV"),
        "variacaoTAPMaxima": 4,
        "variacaoTAPMinima": 2,
    }


def _instrument_transformers(point: Point, kind: str, ratio: int) -> list[Tree]:
    return [
        {
            "exatidaoPrimeiroEnrolamento": 0.3,
            "exatidaoSegundoEnrolamento": 0.6,
            "fase": phase,
            "numeroSerie": f"{kind}/{point.serial:05}/{phase}",
            "periodoVigencia/inicio": OPENING,
            "relacaoExistente": f"{ratio}-{2 * ratio}",
            "relacaoUtilizada": ratio,
        }
        for phase in "ABC"
    ]


LIST_POINTS = Operation(
    name="listarPontoMedicao",
    path=_PATH,
    shape={"tiposRelacoes": RELATIONS},
    answer=_list_points,
    dialect=SHORT,
    wrapper="pontosMedicao",
    row="pontoMedicao",
)

GET_POINT = Operation(
    name="obterPontoMedicao",
    path=_PATH,
    shape={"pontoMedicao": {"codigo": TEXT}},
    answer=_get_point,
    dialect=SHORT,
    wrapper=None,
    row="pontoMedicao",
    row_is_message=True,
    keys=("pontoMedicao/codigo",),
)
