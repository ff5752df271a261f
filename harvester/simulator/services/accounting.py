"""A month's settlement, worked out from the market's readings, contracts and prices."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from harvester.simulator import clock
from harvester.simulator.market import Agent
from harvester.simulator.services.agents import acronym, submarket
from harvester.simulator.services.amounts import contracted_hours
from harvester.simulator.services.metering import metering_of
from harvester.simulator.services.operation import Call
from harvester.simulator.services.prices import SUBMARKETS, hourly_prices

_DISCLOSED_AFTER = timedelta(days=20)
_NEW_VERSION = clock.civil_month(2024, 4)  # which brought other ids, and another column

Line = dict[str, object]  # by heading


class Event(NamedTuple):
    """One run of CCEE's accounts for a month."""

    month: datetime
    number: int
    title: str
    reports: tuple[str, ...] = ()
    revision: int = 0  # of the readings that it settles

    @property
    def code(self) -> str:
        return f"{self.month:%Y%m}{self.number:03}{self.revision:03}"

    @property
    def name(self) -> str:
        return f"{self.month:%Y_%m} - {self.title}"

    @property
    def hours(self) -> range:
        first = clock.hours_of(self.month.date()).start
        return next(clock.months_touching(range(first, first + 1)))

    def id_of(self, report: str, table: str = "") -> int:
        number = (114 if self.month >= _NEW_VERSION else 8) + list(REPORTS).index(report)
        return 10 * number + list(REPORTS[report]).index(table) if table else number


def events_of(call: Call, month: datetime) -> list[Event]:
    """Each revision of the readings settles every disclosed month once more."""
    following = clock.civil_month(month.year, month.month + 1)
    if month.year < clock.EPOCH.year or following + _DISCLOSED_AFTER > call.settings.current_time():
        return []
    revisions = range(1, call.settings.revision + 1)
    return [
        Event(month, 1, "CONTABILIZAÇÃO", ("SUM001",)),
        Event(month, 6, "APURAÇÃO DE VOTOS"),
        Event(month, 10, "LIQUIDAÇÃO MCP", ("LFN001",)),
        *(Event(month, 2, f"RECONTABILIZAÇÃO {n}", ("SUM001",), n) for n in revisions),
    ]


class _Balance(NamedTuple):
    consumed_mwh: float
    generated_mwh: float
    bought_mwh: float  # less what was sold
    result_brl: float  # each hour's surplus, at that hour's price


def _balance(call: Call, event: Event, profile: str) -> _Balance:
    hours, consumed, generated, bought = event.hours, 0.0, 0.0, 0.0
    surplus = dict.fromkeys(hours, 0.0)
    for point in call.market.points_by_profile[profile]:
        if point.profile == profile:
            metering = metering_of(call, point.code, event.revision)
            for hour, reading in metering.readings(hours, hours):
                consumed += reading.consumption / 1000
                generated += reading.generation / 1000
                surplus[hour] += (reading.generation - reading.consumption) / 1000
    for contract in call.market.contracts_by_profile[profile]:
        sign = 1 if contract.profile == profile else -1
        for hour, mwh in () if contract.is_regulated else contracted_hours(contract, hours):
            bought += sign * mwh
            surplus[hour] += sign * mwh
    region = int(str(submarket(profile)["id"])) - 1
    result = sum(mwh * hourly_prices(call.settings.seed, h)[region] for h, mwh in surplus.items())
    return _Balance(consumed, generated, bought, result)


def _summary(call: Call, event: Event, agent: Agent) -> Iterator[Line]:
    for profile in agent.profiles:
        balance = _balance(call, event, profile)
        yield {
            "EVENTO": event.name,
            "CNPJ DO AGENTE": agent.cnpj,
            "CÓDIGO DO PERFIL": profile,
            "PERFIL DE AGENTE": acronym(agent, profile),
            **({"SUBMERCADO": submarket(profile)["nome"]} if event.month >= _NEW_VERSION else {}),
            "CONSUMO (MWh)": f"{balance.consumed_mwh:.6f}",
            "GERAÇÃO (MWh)": f"{balance.generated_mwh:.6f}",
            "COMPRAS LÍQUIDAS (MWh)": f"{balance.bought_mwh:.6f}",
            "RESULTADO (R$)": f"{balance.result_brl:.2f}",
        }


def _mean_prices(call: Call, event: Event, _: Agent) -> Iterator[Line]:
    by_hour = [hourly_prices(call.settings.seed, hour) for hour in event.hours]
    for name, prices in zip(SUBMARKETS, zip(*by_hour, strict=True), strict=True):
        yield {"SUBMERCADO": name, "PLD MÉDIO (R$/MWh)": f"{sum(prices) / len(prices):.2f}"}


def _adjustments(_: Call, event: Event, agent: Agent) -> Iterator[Line]:
    """Equal lines, blank cells and awkward text."""
    for name, interest, amount in (
        *[("Tarifa, parcela única", "", "-123.30")] * 3,
        ("Uso d'água", "0.00", f"{int(agent.code) % 97}.05"),
    ):
        yield {
            "CNPJ DO AGENTE": agent.cnpj,
            "NOME DO AJUSTE": name,
            "MÊS/ANO DO AJUSTE": f"{event.month:%Y/%m}",
            "ATUALIZAÇÃO MONETÁRIA R$": interest,
            "TOTAL (R$)": amount,
        }


def _amount_to_settle(call: Call, event: Event, agent: Agent) -> Iterator[Line]:
    results = (round(_balance(call, event, profile).result_brl, 2) for profile in agent.profiles)
    yield {"AGENTE": agent.name, "VALOR A LIQUIDAR (R$)": f"{sum(results):.2f}"}


class ReportTable(NamedTuple):
    """One table of a report."""

    lines: Callable[[Call, Event, Agent], Iterator[Line]]
    takes_agent: bool = True


REPORTS = {
    "SUM001": {
        "Q1": ReportTable(_summary),
        "Q2": ReportTable(_mean_prices, takes_agent=False),
        "Q3": ReportTable(_adjustments),
    },
    "LFN001": {"Q1": ReportTable(_amount_to_settle)},
}
