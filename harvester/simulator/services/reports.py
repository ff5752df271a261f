"""The three steps to a settlement report: a month's events, an event's reports, a table's lines."""

from collections.abc import Iterable
from datetime import date
from functools import partial

from harvester.simulator.clock import civil_month
from harvester.simulator.faults import INVALID_PARAMETERS, NO_DATA, Refusal
from harvester.simulator.markup import Tree
from harvester.simulator.reply import ESCAPED, ServedReply
from harvester.simulator.request import INTEGER, TEXT
from harvester.simulator.services.accounting import REPORTS, Event, events_of
from harvester.simulator.services.operation import Call, Operation

_MONTH = "divulgacaoEventoContabil/eventoContabil/periodoReferencia/mesAno"
_EVENT = "eventoContabil/codigo"
_PARAMETER = "quadro/parametros/parametro"


def _events(call: Call, month: str) -> list[Event]:
    try:
        first = date.fromisoformat(f"{month}-01")
    except ValueError:
        raise Refusal(INVALID_PARAMETERS, "Mês inválido") from None
    return events_of(call, civil_month(first.year, first.month))


def _list_events(call: Call) -> ServedReply:
    events = _events(call, call.request.required(_MONTH))
    listed_twice = events[2:3]
    return call.page(events + listed_twice, _event_row)


def _event_row(event: Event) -> Tree:
    month = {"periodoReferencia/mesAno": f"{event.month:%Y-%m}"}
    return {"eventoContabil": {"codigo": event.code, "nome": event.name, **month}}


def _asked_event(call: Call) -> Event:
    code = call.request.required(_EVENT)
    for event in _events(call, f"{code[:4]}-{code[4:6]}"):
        if event.code == code:
            return event
    raise Refusal(NO_DATA)


def _list_reports(call: Call) -> ServedReply:
    event = _asked_event(call)
    return call.page(event.reports, partial(_report_row, event))


def _report_row(event: Event, report: str) -> Tree:
    parameters = [{"nome": "CODIGO_EVENTO_CONTABIL"}, {"nome": "CODIGO_AGENTE"}]
    return {
        "descricao": f"Relatório simulado {report}",
        "id": event.id_of(report),
        "nome": report,
        "periodo/inicio": event.month,
        "quadros/quadro": [
            {
                "descricao": f"Quadro {name} - {report}",
                "id": event.id_of(report, name),
                "nome": name,
                "parametros/parametro": parameters[: 1 + table.takes_agent],
            }
            for name, table in REPORTS[report].items()
        ],
    }


def _list_lines(call: Call) -> ServedReply:
    request, event = call.request, _asked_event(call)
    ids = int(request.required("relatorio/id")), int(request.required("quadro/id"))
    tables = {
        (event.id_of(report), event.id_of(report, name)): (report, name)
        for report in event.reports
        for name in REPORTS[report]
    }
    if ids not in tables:
        raise Refusal(NO_DATA)
    report, name = tables[ids]
    table = REPORTS[report][name]
    code = request.text(f"{_PARAMETER}[{{*}}nome='CODIGO_AGENTE']/valor")
    if table.takes_agent != (code is not None):
        raise Refusal(INVALID_PARAMETERS, "Parâmetros diferentes dos do quadro")
    agent = next((it for it in call.market.agents if code in (None, it.code)), None)
    if agent is None:
        raise Refusal(NO_DATA)
    shown, paging = call.slice(list(table.lines(call, event, agent)))
    cells = [list(line.values()) for line in shown]
    if call.suffers("short-line"):
        del cells[-1][0]
    result = {
        "cabecalho": _quoted(shown[0]),
        "relatorio": {"id": ids[0], "nome": report, "quadros/quadro": {"id": ids[1], "nome": name}},
        "valores/valor": list(map(_quoted, cells)),
    }
    return call.single(result, paging)


def _quoted(cells: Iterable[object]) -> str:
    return ",".join("'" + str(cell).replace("'", "''") + "'" for cell in cells)


LIST_EVENTS = Operation(
    name="listarDivulgacaoEventoContabil",
    path="/ws/v2/DivulgacaoEventoContabilBSv2",
    shape={"divulgacaoEventoContabil": {"eventoContabil": {"periodoReferencia": {"mesAno": TEXT}}}},
    answer=_list_events,
    dialect=ESCAPED,
    wrapper="resultadoDivulgacaoEventoContabil",
    row="divulgacaoEventoContabil",
    keys=(_MONTH,),
)

LIST_REPORTS = Operation(
    name="listarRelatorio",
    path="/ws/v2/RelatorioBSv2",
    shape={"eventoContabil": {"codigo": TEXT}},
    answer=_list_reports,
    dialect=ESCAPED,
    wrapper="relatorios",
    row="relatorio",
    keys=(_EVENT,),
)

LIST_LINES = Operation(
    name="listarResultadoRelatorio",
    path="/ws/v2/ResultadoRelatorioBSv2",
    shape={
        "eventoContabil": {"codigo": TEXT},
        "quadro": {"id": INTEGER, "parametros": {"parametro*": {"nome": TEXT, "valor": TEXT}}},
        "relatorio": {"id": INTEGER},
    },
    answer=_list_lines,
    dialect=ESCAPED,
    wrapper="resultados",
    row="resultadoRelatorio",
    keys=(_EVENT, "quadro/id", f"{_PARAMETER}/valor"),
)
