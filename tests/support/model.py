"""CCEE as a model in memory, in place of the transport. It has no XML and no network.

The simulator's market stands still. This one is the test's to change: clients join, move and
leave, and each day's data has a version that its values show.
"""

import asyncio
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import NamedTuple

from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS, DAY, Span
from harvester.records import CELL, CELLS, HEADING, LINE, Block
from harvester.soap.decoder import Reply
from harvester.soap.header import Paging

_FAULTS = {
    "1001": Cause.UNAVAILABLE,
    "2001": Cause.PROFILE,
    "3007": Cause.REFUSED,
    "4001": Cause.DENIED,
}


def days(first, last=None):
    return Span(date.fromisoformat(first), date.fromisoformat(last) if last else ALWAYS.last)


def each_day(span):
    return [span.first + DAY * n for n in range(span.days)] if span else []


@cache
def hours_of(day):
    return [f"{day}T{hour:02}:00:00-03:00" for hour in range(24)]


class Day(NamedTuple):
    version: int = 1
    missing: frozenset = frozenset()  # hours that are HIF

    @cache  # noqa: B019
    def energy(self):
        return [0.0 if h in self.missing else self.version * 100.0 + h for h in range(24)]


@dataclass
class Point:
    tenures: list  # (profile, its days)
    published: dict = field(default_factory=dict)  # date: Day

    def profile_on(self, day):
        return next((who for who, span in self.tenures if span.first <= day <= span.last), None)


class Model:
    clock_error_seconds = None

    def __init__(self):
        self.today = None
        self.points = {}
        self.prices = {}  # date: version
        self.contracts = {}  # code: (profile, its days)
        self.events = {}  # code: its month's first day
        self.agents = {}  # those represented; code: its profile
        self.requests = []
        self.script = lambda _query: None  # may give a fault's code, or "cut"
        self.max_rows = None
        self.loses_the_head = False  # of a reply that is cut, or of a period that is clamped
        self.clamps_to = None  # days
        self.subtypes = ()  # a reply has one after another

    def add_point(self, code, *tenures, until):
        """With all its data up to `until`."""
        point = self.points[code] = Point(list(tenures))
        for _, span in tenures:
            point.published |= dict.fromkeys(
                each_day(span.before(date.fromisoformat(until) + DAY)), Day()
            )
        return point

    def asked(self, dataset="medida_final"):
        return [query for query in self.requests if query.folder.dataset.name == dataset]

    def begin_pass(self):
        pass

    async def close(self):
        pass

    async def post(self, query, on_sending):
        await on_sending()
        self.requests.append(query)
        await asyncio.sleep(0.2)
        if (fault := self.script(query)) in _FAULTS:
            raise Failure(_FAULTS[fault], "as the script says", fault)
        columns = getattr(self, f"_{query.folder.dataset.name}")(self._clamped(query))
        if isinstance(columns, list):
            columns = Block.of(columns).columns if columns else {}
        rows = 0 if fault == "3001" else len(next(iter(columns.values()), ()))
        if query.folder.dataset.name in ("medida_final", "pld_horario"):
            rows = rows * 2 // 3 if fault == "cut" else min(rows, self.max_rows or rows)
        if not rows:
            return Reply()
        kept = slice(-rows, None) if self.loses_the_head else slice(rows)
        block = Block({name: column[kept] for name, column in columns.items()})
        return Reply([block], rows, paging=Paging(1, 1, rows) if query.page else None)

    def _clamped(self, query):
        if not self.clamps_to or query.span.days <= self.clamps_to:
            return query
        (first, last), reach = query.span, DAY * (self.clamps_to - 1)
        span = Span(last - reach, last) if self.loses_the_head else Span(first, first + reach)
        return replace(query, span=span)

    def _medida_final(self, query):
        point = self.points.get(query.keys[0]) or Point([])
        starts, statuses, energy = [], [], []
        for day in each_day(query.span):
            if day in point.published and point.profile_on(day) == query.profile:
                data = point.published[day]
                starts += hours_of(day)
                statuses += ("HIF" if hour in data.missing else "HCC" for hour in range(24))
                energy += data.energy()
        columns = {"periodo_fim": starts, "status": statuses, "consumo_ativo": energy}
        if not self.subtypes:
            return columns
        columns = {name: column * len(self.subtypes) for name, column in columns.items()}
        return columns | {"sub_tipo": [kind for kind in self.subtypes for _ in starts]}

    def _medida_faltante(self, query):
        hourly = self._medida_final(replace(query, keys=(query.keys[0][:-1],)))
        rows = zip(hourly["periodo_fim"], hourly["status"], strict=True)
        return [{"periodo_inicio": at, "periodo_fim": at} for at, status in rows if status == "HIF"]

    def _pld_horario(self, query):
        priced = [day for day in each_day(query.span) if day in self.prices]
        values = {day: [{"valor_valor": float(self.prices[day])}] for day in priced}
        return {
            "vigencia_inicio": [start for day in priced for start in hours_of(day)],
            "valores": [values[day] for day in priced for _ in range(24)],
        }

    def _ponto_medicao(self, query):
        agent = {"tipo_relacao_nome": "CONECTANTE", "perfis": [{"codigo": query.profile}]}
        return [
            {"codigo": code, "agentes_relacionados": [agent]}
            for code, point in self.points.items()
            if self.lists(point, query.profile)
        ]

    def lists(self, point, profile):
        return point.profile_on(self.today) == profile

    def _ponto_medicao_detalhe(self, query):
        return [{"codigo": query.keys[0], "medidores": [{"codigo": f"{query.keys[0]}P"}]}]

    def _representacao(self, _query):
        return [{"representado_id": agent} for agent in self.agents]

    def _perfil(self, query):
        return [{"codigo": self.agents.get(query.keys[0], query.profile)}]

    def _valid(self, code, query):
        profile, span = self.contracts.get(code, (None, None))
        return span.overlap(query.span) if profile == query.profile else None

    def _contrato(self, query):
        is_buying = dict(query.parts)["papel"] == "COMPRADOR"
        return [{"id": code} for code in self.contracts if is_buying and self._valid(code, query)]

    def _montante_mensal(self, query):
        valid = ((code, self._valid(code, query)) for code in query.keys)
        return [
            {"contrato_id": code, "periodo_referencia_mes_ano": month.month}
            for code, span in valid
            for month in (span.by_month() if span else ())
        ]

    def _montante_medio(self, query):
        [code] = query.keys
        if not self._valid(code, query):
            return []
        first, last = self.contracts[code][1]
        return [
            {
                "periodo_vigencia_inicio": f"{first}T00:00:00-03:00",
                "periodo_vigencia_fim": f"{last + DAY}T00:00:00-03:00",
            }
        ]

    def _evento_contabil(self, query):
        held = (code for code, month in self.events.items() if month == query.span.first)
        return [{"evento_contabil_codigo": code, "evento_contabil_nome": code} for code in held]

    def _relatorio(self, _query):
        table = {"id": "1", "nome": "Q1", "parametros": [{"nome": "CODIGO_AGENTE"}]}
        return [{"id": "8", "nome": "SUM001", "quadros": [table]}]

    def _resultado_relatorio(self, _query):
        return [{LINE: line, CELLS: [{HEADING: "VALOR", CELL: "1.50"}]} for line in (1, 2)]
