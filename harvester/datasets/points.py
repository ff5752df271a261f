"""Measuring points: the list of a profile's, their equipment, and their registration."""

from collections.abc import Iterator, Sequence

from harvester.datasets.fields import (
    Field,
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
from harvester.datasets.request import Filter, Key, KeyKind, Put, Service
from harvester.datasets.timing import CURRENT
from harvester.records import PROFILE, Record

_SERVICE = Service("/ws/v2/PontoMedicaoBSv2", 2)
_ASKING_RELATIONS = ("AGENTE_CONECTANTE", "AGENTE_MEDICAO")  # who asks for measurements, best first
_LISTED_RELATIONS = ("AGENTE_CONECTADO", *_ASKING_RELATIONS, "AGENTE_USO_FIO")
_ALL_RELATIONS = (*_ASKING_RELATIONS, "AGENTE_CONECTADO", "AGENTE_USO_FIO", "AGENTE_PENALIDADE")

_RELATED_AGENTS = many(
    "agentesRelacionados/participanteMercadoRelacionado",
    "Agents related to the point",
    code("codigo", "Agent"),
    many(
        "parte/pessoaJuridica/identificacoes/identificacao",
        "The company's tax numbers",
        code("numero", "Tax number (CNPJ)"),
    ),
    text("parte/pessoaJuridica/nomeEmpresarial", "Company's name"),
    many(
        "perfis/perfil",
        "The agent's profiles",
        *named("classe", "the profile's class", label="descricao"),
        code("codigo", "Profile"),
        text("sigla", "Profile's short name"),
    ),
    code("tipoRelacao/codigo", "Code that CCEE attaches to the relation"),
    code("tipoRelacao/nome", "Relation to the point: connecting, connected, metering..."),
)


def _points(records: Sequence[Record]) -> Iterator[Found]:
    return (_point(record) for record in records if "codigo" in record)


def _point(record: Record) -> Found:
    relations = tuple(
        (profile["codigo"], "AGENTE_" + agent["tipo_relacao_nome"].removeprefix("AGENTE_"))
        for agent in record.get("agentes_relacionados", ())
        for profile in agent.get("perfis", ())
        if "codigo" in profile and "tipo_relacao_nome" in agent
    )
    ask_as = (who for best in _ASKING_RELATIONS for who, how in relations if how == best)
    return Found(KeyKind.POINTS, record["codigo"], tuple(dict.fromkeys(ask_as)), relations)


PONTO_MEDICAO = Dataset(
    name="ponto_medicao",
    summary="A profile's measuring points and the agents related to each",
    service=_SERVICE,
    operation="listarPontoMedicao",
    keys=(Key(KeyKind.PROFILES, PROFILE),),
    request=tuple(Put("tiposRelacoes/tipo*/nome", relation) for relation in _LISTED_RELATIONS),
    rows="pontosMedicao/pontoMedicao",
    timing=CURRENT,
    identity=("codigo",),
    reveals=(KeyKind.POINTS,),
    find=_points,
    fields=(
        code("codigo", "Measuring point"),
        text("nome", "Point's name"),
        _RELATED_AGENTS,
        code("tipoColeta/codigo", "How readings are collected"),
    ),
)


def _meters(records: Sequence[Record]) -> Iterator[Found]:
    meters = (meter for record in records for meter in record.get("medidores", ()))
    return (Found(KeyKind.METERS, meter["codigo"]) for meter in meters if "codigo" in meter)


def _transformers(wrapper: str, meaning: str) -> Field:
    return many(
        f"{wrapper}/transformador",
        meaning,
        number("exatidaoPrimeiroEnrolamento", "Accuracy class of the first winding"),
        number("exatidaoSegundoEnrolamento", "Accuracy class of the second winding"),
        code("fase", "Phase"),
        code("numeroSerie", "Serial number"),
        *period("periodoVigencia", "its service"),
        code("relacaoExistente", "Ratios available"),
        code("relacaoUtilizada", "Ratio in use"),
    )


PONTO_MEDICAO_DETALHE = Dataset(
    name="ponto_medicao_detalhe",
    summary="A point's meters and transformers",
    service=_SERVICE,
    operation="obterPontoMedicao",
    keys=(Key(KeyKind.POINTS, "codigo", echo="codigo"),),
    request=(Put("pontoMedicao/codigo", KeyKind.POINTS),),
    rows="pontoMedicao",
    timing=CURRENT,
    reveals=(KeyKind.METERS,),
    find=_meters,
    fields=(
        code("codigo", "Measuring point"),
        text("nome", "Point's name"),
        text("nomeCurto", "Point's short name"),
        text("natureza", "Generation, consumption or both"),
        *quantity("capacidadeNominalConsumo", "Rated consumption", "MW"),
        *quantity("capacidadeNominalGeracao", "Rated generation", "MW"),
        text("endereco/cidade/descricao", "City"),
        code("endereco/estado/sigla", "State"),
        many(
            "medidores/medidor",
            "The point's meters",
            code("codigo", "Meter"),
            code("id", "CCEE's number for the meter"),
            text("algoritmoCompensacaoPerdas/nome", "Loss compensation method"),
            integer("constanteIntegracao/segundos", "Length of one reading", "s"),
            code("conteudoEntrada", "What the input channel measures"),
            code("conteudoSaida", "What the output channel measures"),
            *quantity("correnteNominal", "Rated current", "A"),
            time("dataCalibracao", "Last calibration"),
            code("enderecoIP/ip", "IP address"),
            code("enderecoIP/porta", "Port"),
            number("exatidao", "Accuracy class"),
            code("firmware/versao", "Firmware version"),
            code("funcao/nome", "PRINCIPAL (main) or RETAGUARDA (backup)"),
            text("modelo/fabricante/nomeEmpresarial", "Manufacturer"),
            text("modelo/nome", "Model"),
            text("modelo/protocolo/nome", "Protocol"),
            code("numeroSerie", "Serial number"),
            *period("periodoVigencia", "its service"),
            *quantity("tensaoNominal", "Rated voltage", "V"),
        ),
        *period("periodoVigencia", "the validity"),
        integer("quantidadeTransformadoresCorrente", "Number of current transformers"),
        integer("quantidadeTransformadoresPotencial", "Number of voltage transformers"),
        text("tipoColeta/nome", "How readings are collected"),
        text("tipoLigacao/nome", "Kind of wiring"),
        text("tipoUso/nome", "Kind of use"),
        many(
            "transformadorPotencia/perdasTecnicas/perda",
            "The power transformer's losses",
            code("nome", "Kind of loss"),
            *quantity("valor", "The loss", "W or VAr"),
        ),
        *period("transformadorPotencia/periodoVigencia", "the power transformer's service"),
        *quantity("transformadorPotencia/potenciaNominal", "Its rated power", "MVA"),
        *quantity("transformadorPotencia/tensaoNominal", "Its rated voltage", "kV"),
        number("transformadorPotencia/variacaoTAPMaxima", "Its highest tap change"),
        number("transformadorPotencia/variacaoTAPMinima", "Its lowest tap change"),
        _transformers("transformadoresCorrente", "Current transformers"),
        _transformers("transformadoresPotencial", "Voltage transformers"),
    ),
)

PONTO_MAPEADO = Dataset(
    name="ponto_mapeado",
    summary="A point's registration: connection, related agents and diagrams",
    service=Service("/ws/v2/PontoMapeadoBSv2", 2),
    operation="obterPontoMapeado",
    paged=False,
    keys=(Key(KeyKind.POINTS, "codigo_mae", echo="codigo_mae"),),
    request=(
        Put("pontoMapeado/pontoMedicao/codigoMae", KeyKind.POINTS),
        Put(
            "tiposRelacoes/tipo/nome",
            Filter(
                "tipos_relacoes",
                "The asking profile's relation to the point; each of several is tried in turn",
                choices=(*_ALL_RELATIONS, "AGENTE_CONTRATO_USO_FIO"),
                default=_ALL_RELATIONS,
                is_relation=True,
                alias="tipo_relacao",
            ),
        ),
    ),
    rows="pontoMapeado",
    timing=CURRENT,
    fields=(
        code("codigoMae", "Measuring point"),
        code("idPontoMapeado", "CCEE's number for the mapped point"),
        text("nomeCurto", "Point's name"),
        text("status", "Registration's status"),
        code("numeroParecer", "Number of the location report"),
        time("dataInclusao", "When it was registered"),
        time("dataAlteracao", "When it was last changed"),
        code("ceg", "ANEEL's code for the generation project"),
        code("unidadeCentralMedicao/codigo", "Consumer unit (UC)"),
        *named("algoritmoCompensacaoPerdas", "the loss compensation method"),
        *named("conexao", "the kind of connection"),
        *named("naturezaPontoMedicao", "the point's nature"),
        flag("indicadorConsumidorLivre", "Belongs to a free consumer"),
        flag("indicadorGeracaoBruta", "Measures gross generation"),
        flag("indicadorPedidoExcepcionalidade", "An exception was requested"),
        flag("indicadorServicoAncilar", "Provides ancillary services"),
        flag("instalacaoCompartilhada", "The installation is shared"),
        _RELATED_AGENTS,
        many(
            "diagramasUnifilares/diagramaUnifilar",
            "Single-line diagrams and other attachments",
            code("id", "Attachment's number"),
            text("anexo/nome", "File's name"),
            code("anexo/tipo/mimeType", "File's media type"),
            integer("anexo/tamanho", "File's size", "bytes"),
            time("dataAtualizacao", "When it was updated"),
            time("dataDesativacao", "When it was withdrawn"),
            code("dominio/codigo", "Kind of attachment"),
            flag("persistido", "The file is saved at CCEE"),
            text("usuario/username", "Login of the user who sent it"),
        ),
        code("solicitacao/codigo", "Number of the registration request"),
        *named("solicitacao/tipo", "the kind of request"),
        *named("solicitacao/situacao", "the request's status"),
        *named("pontoRegulamentar", "the regulatory point"),
        *named("pontoReflexivo", "the reflexive point"),
        number("nivelTensaoRegulamentar/valor", "Voltage at the regulatory point", "kV"),
        number("nivelTensaoReflexivo/valor", "Voltage at the reflexive point", "kV"),
        flag("projetoAprovado", "The metering project is approved"),
        flag("relatorioComissionamento", "There is a commissioning report"),
        *named("tipoExcepcionalidade", "the kind of exception"),
        *under(
            "indicadoresPerdaLinha",
            code("id", "Number of the line loss record"),
            number("potenciaMaxima", "Line's highest power"),
            integer("numeroFases", "Line's number of phases"),
            number("resistenciaLinha", "Line's resistance"),
            number("comprimentoTrecho", "Line's length"),
            number("tensaoNominal", "Line's rated voltage"),
            number("incertezaMedidor", "Meter's uncertainty"),
            number("incertezaTransfCorrente", "Current transformer's uncertainty"),
            number("incertezaTransfPotencial", "Voltage transformer's uncertainty"),
            number("reatenciaLinhaDistribuicao", "Distribution line's reactance"),
        ),
    ),
)

DATASETS = (PONTO_MEDICAO, PONTO_MEDICAO_DETALHE, PONTO_MAPEADO)
