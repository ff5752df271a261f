"""Settlement reports: a month's accounting events, their reports, and each table's lines."""

import re
from collections.abc import Iterator, Sequence

from harvester.datasets.fields import code, integer, many, period, text
from harvester.datasets.model import Dataset, Found
from harvester.datasets.request import (
    KEY_SEPARATOR,
    Edge,
    Key,
    KeyKind,
    Part,
    Put,
    Selector,
    Service,
    join_key,
    version,
)
from harvester.datasets.timing import MONTH, Series
from harvester.records import CELL, CELLS, HEADING, LINE, Record

_EVENT, _EVENT_NAME, _AGENT = "evento_contabil_codigo", "evento_contabil_nome", "agente"
_AGENT_PARAMETER = "CODIGO_AGENTE"
_EVENT_FIELDS = (code(_EVENT, "Accounting event"), text(_EVENT_NAME, "Event's name"))
_BY_MONTH = Series((), MONTH, one_month_a_request=True)
_EVENTS = Selector(
    "events",
    "Only these events: each a code, or whole words of a name",
    KeyKind.EVENTS,
    label=_EVENT_NAME,
    code=_EVENT,
    by_words=True,
)


def _events(records: Sequence[Record]) -> Iterator[Found]:
    for record in records:
        if event := record.get(_EVENT):
            parts = ((_EVENT, event), (_EVENT_NAME, record.get(_EVENT_NAME, "")))
            yield Found(KeyKind.EVENTS, join_key(event), parts=parts)


def _tables(reports: Sequence[Record]) -> Iterator[Found]:
    """Keyed by names, so that a report that gets a new id replaces its lines."""
    for report, report_name, version_mark in _by_name(reports):
        for table, table_name, table_mark in _by_name(report.get("quadros", ())):
            parts = {
                _EVENT: report[_EVENT],
                _EVENT_NAME: report.get(_EVENT_NAME, ""),
                "relatorio_id": report["id"],
                "relatorio_nome": report.get("nome", ""),
                "quadro_id": table["id"],
                "quadro_nome": table.get("nome", ""),
            }
            parameters = {each.get("nome") for each in table.get("parametros", ())}
            yield Found(
                KeyKind.TABLES,
                join_key(report[_EVENT] + version_mark, report_name, table_name + table_mark),
                parts=tuple(parts.items()),
                is_shared=_AGENT_PARAMETER not in parameters,
            )


def table_of(key: str) -> str:
    """The table that a key is for, such as `SUM001/Q1`."""
    return "/".join(key.split(KEY_SEPARATOR)[-2:])


def name_in_key(name: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", name.upper()))


def _by_name(entries: Sequence[Record]) -> Iterator[tuple[Record, str, str]]:
    """Each entry once, with its name and, if an older entry has that name too, a mark."""
    by_id = {entry["id"]: entry for entry in entries if "id" in entry}
    taken = {""}
    for number in sorted(by_id, key=lambda number: (len(number), number)):
        name = name_in_key(by_id[number].get("nome", ""))
        yield by_id[number], name, f"-{number}" if name in taken else ""
        taken.add(name)


EVENTO_CONTABIL = Dataset(
    name="evento_contabil",
    summary="A month's accounting events, such as its settlement",
    service=Service("/ws/v2/DivulgacaoEventoContabilBSv2", 2),
    operation="listarDivulgacaoEventoContabil",
    version=version("2.1"),
    keys=(Key(KeyKind.PERIOD, only="EVENTOS"),),
    request=(Put("divulgacaoEventoContabil/eventoContabil/periodoReferencia/mesAno", Edge.MONTH),),
    rows="resultadoDivulgacaoEventoContabil/divulgacaoEventoContabil",
    timing=Series(("evento_contabil_periodo_referencia_mes_ano",), MONTH, one_month_a_request=True),
    identity=(_EVENT,),
    may_repeat=True,
    needs_start=True,
    in_pilot=False,
    reveals=(KeyKind.EVENTS,),
    find=_events,
    fields=(
        code("eventoContabil/codigo", "Accounting event"),
        text("eventoContabil/nome", "Event's name"),
        code("eventoContabil/periodoReferencia/mesAno", "The month that it is for"),
    ),
)

RELATORIO = Dataset(
    name="relatorio",
    summary="Each accounting event's reports and their tables",
    service=Service("/ws/v2/RelatorioBSv2", 2),
    operation="listarRelatorio",
    keys=(Key(KeyKind.PERIOD, per=KeyKind.EVENTS),),
    selectors=(_EVENTS,),
    request=(Put("eventoContabil/codigo", Part(_EVENT)),),
    rows="relatorios/relatorio",
    timing=_BY_MONTH,
    identity=("id",),
    needs_start=True,
    in_pilot=False,
    reveals=(KeyKind.TABLES,),
    find=_tables,
    parts=_EVENT_FIELDS,
    fields=(
        code("id", "Report's number, which changes with its version"),
        text("nome", "Report's name, such as SUM001"),
        text("descricao", "Report's description"),
        *period("periodo", "this version's use"),
        many(
            "quadros/quadro",
            "The report's tables",
            code("id", "Table's number"),
            text("nome", "Table's name, such as Q1"),
            text("descricao", "Table's description"),
            many("parametros/parametro", "What it is asked by", code("nome", "Parameter")),
        ),
    ),
)

RESULTADO_RELATORIO = Dataset(
    name="resultado_relatorio",
    summary="The lines of settlement reports' tables",
    service=Service("/ws/v2/ResultadoRelatorioBSv2", 2),
    operation="listarResultadoRelatorio",
    keys=(
        Key(KeyKind.AGENTS, _AGENT, per=KeyKind.TABLES, echoed_parts=("relatorio_id", "quadro_id")),
    ),
    selectors=(
        Selector(
            "reports",
            "The reports to fetch, by name, such as SUM001",
            KeyKind.TABLES,
            label="relatorio_nome",
            is_required=True,
        ),
        _EVENTS,
        Selector(
            "tables",
            "Only these tables: each a name, such as Q1, or an id",
            KeyKind.TABLES,
            label="quadro_nome",
            code="quadro_id",
        ),
    ),
    request=(
        Put("eventoContabil/codigo", Part(_EVENT)),
        Put("quadro/id", Part("quadro_id")),
        Put("quadro/parametros/parametro/nome", _AGENT_PARAMETER, only_with=_AGENT),
        Put("quadro/parametros/parametro/valor", Part(_AGENT)),
        Put("relatorio/id", Part("relatorio_id")),
    ),
    rows="resultados/resultadoRelatorio",
    timing=_BY_MONTH,
    identity=(LINE,),
    may_repeat=True,
    needs_start=True,
    in_pilot=False,
    tabular=True,
    parts=(
        *_EVENT_FIELDS,
        code("relatorio_id", "Report's number, which changes with its version"),
        text("relatorio_nome", "Report's name"),
        code("quadro_id", "Table's number"),
        text("quadro_nome", "Table's name"),
        code(_AGENT, "Agent; absent where the table is the same for all"),
    ),
    fields=(
        integer(LINE, "Line's place in the table, from 1"),
        many(
            f"{CELLS}/celula",
            "The line's cells, in order",
            text(HEADING, "Column's heading"),
            text(CELL, "The cell, exactly as sent. Empty is blank, not zero"),
        ),
    ),
)

DATASETS = (EVENTO_CONTABIL, RELATORIO, RESULTADO_RELATORIO)
