"""listarMontanteEnergia: six views of a contract's energy.

Where CCEE's tables and examples disagree on a reply, quarterly contracts follow the examples and
monthly ones the tables, so that a client meets both.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate

from harvester.simulator import clock
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.market import CLOSING, OPENING, Contract
from harvester.simulator.markup import Tree, quantity
from harvester.simulator.reply import VERSIONED, ServedReply
from harvester.simulator.request import BOOLEAN, INTEGER, NAMED, PERIOD
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.validity import ValidityPeriod, civil_period

_CONTRACT = "contratos/contrato/id"
_KIND = "tipos/tipoMontanteEnergia/nome"
_TERM_MONTHS = (CLOSING.year - OPENING.year) * 12
_MONTH_STARTS = [clock.civil_month(OPENING.year, 1 + step) for step in range(_TERM_MONTHS + 1)]
_UNVALIDATED_MONTH, _SPLIT_QUARTER, _WITHDRAWN_MONTH = 6, 4, 9


@dataclass(frozen=True, slots=True)
class _Amount:
    """A contract during some months."""

    contract: Contract
    start: datetime
    end: datetime

    @property
    def average_mw(self) -> float:
        return round(0.5 + int(self.contract.code) % 9 / 4 + self.start.month / 50, 6)

    @property
    def total_mwh(self) -> float:
        return round(self.average_mw * ((self.end - self.start) / clock.HOUR), 3)

    def mwh_in(self, hour: datetime) -> float:
        return round(self.average_mw * (1.2 if 8 <= hour.hour < 20 else 0.8), 6)

    @property
    def peak_mw(self) -> float:
        return round(self.average_mw * 1.5, 6)

    @property
    def is_validated(self) -> bool:
        return not (self.contract.is_monthly and self.start.month == _UNVALIDATED_MONTH)

    @property
    def status(self) -> Tree:
        if self.is_validated:
            return {"id": 1, "nome": "Validado"}
        return {"id": 2, "nome": "Registrado Não Validado"}


def _answer(call: Call) -> ServedReply:
    request = call.request
    kind = request.required(_KIND, "MONTANTE_MEDIO", "MONTANTE_MODULARIZADO", *_REGULATED)
    request.required(_CONTRACT)
    start, end = civil_period(call)
    if start is None:
        raise Refusal(INVALID_PARAMETERS, "Informe o início do período")
    asked = map(call.market.contract_by_code.get, dict.fromkeys(request.texts(_CONTRACT)))
    contracts = [it for it in asked if it and request.profile in it.sides.values()]
    end = end or CLOSING

    if kind in _REGULATED:
        request.required("ambienteContratacao/nome", "REGULADO")
        months, to_row = _REGULATED[kind]
        amounts = [it for contract in contracts for it in _amounts(contract, months, start, end)]
        return call.page(amounts, to_row)

    is_hourly = kind == "MONTANTE_MODULARIZADO"
    if is_hourly:
        end += timedelta(seconds=1)  # an hour that starts at `fim` is included
    wants_all = request.text("listarMontantesNaoValidados") in ("true", "1")
    revision = 0 if is_hourly else call.settings.revision
    amounts = [
        amount
        for contract in contracts
        for amount in _registered(contract, revision, start, end)
        if wants_all or amount.is_validated
    ]
    return _hours(call, amounts, start, end) if is_hourly else call.page(amounts, _average_row)


def _amounts(contract: Contract, months: int, start: datetime, end: datetime) -> Iterator[_Amount]:
    """The contract's term in steps of `months`, where they overlap the period."""
    first = max(0, bisect_right(_MONTH_STARTS, start) - 1) // months * months
    for index in range(first, len(_MONTH_STARTS) - months, months):
        begins = max(_MONTH_STARTS[index], contract.start)
        ends = min(_MONTH_STARTS[index + months], contract.end)
        if begins >= min(end, contract.end):
            return
        if ends > max(begins, start):
            yield _Amount(contract, begins, ends)


def contracted_hours(contract: Contract, hours: range) -> Iterator[tuple[int, float]]:
    """The validated MWh of each of these hours."""
    for amount in _registered(contract, 0, *map(clock.start_of, (hours.start, hours.stop))):
        valid = range(clock.hour_from(amount.start), clock.hour_from(amount.end))
        for hour in clock.overlap(hours, valid) if amount.is_validated else ():
            yield hour, amount.mwh_in(clock.on_wall_clock(clock.start_of(hour)))


def _registered(
    contract: Contract, revision: int, start: datetime, end: datetime
) -> Iterator[_Amount]:
    for amount in _amounts(contract, 1 if contract.is_monthly else 3, start, end):
        if revision and amount.start.month == _SPLIT_QUARTER:
            yield from _amounts(contract, 1, max(start, amount.start), min(end, amount.end))
        elif not (revision and amount.start.month == _WITHDRAWN_MONTH):
            yield amount


def _hours(call: Call, amounts: list[_Amount], start: datetime, end: datetime) -> ServedReply:
    """Pages by arithmetic: a batch of contracts over years has too many hours to list."""
    spans = [
        range(clock.hour_from(max(start, it.start)), clock.hour_from(min(end, it.end)))
        for it in amounts
    ]
    offsets = [0, *accumulate(map(len, spans))]

    def row(position: int) -> Tree:
        index = bisect_right(offsets, position) - 1
        hour = spans[index][position - offsets[index]]
        return _hour_row(amounts[index], clock.on_wall_clock(clock.start_of(hour)))

    return call.page(range(offsets[-1]), row)


def _average_row(amount: _Amount) -> Tree:
    changes = (amount.start - timedelta(days=days, hours=9) for days in (20, 6))
    return {
        "contrato/id": amount.contract.code,
        "periodoVigencia": {"inicio": amount.start, "fim": amount.end},
        "quantidade": quantity(amount.average_mw, "MWm"),
        "montanteMinimoModulacao/valor": round(amount.average_mw / 2, 6),
        "montanteMaximoModulacao/valor": amount.peak_mw,
        "periodoCertificado/inicio": amount.start,
        "situacao": amount.status,
        "tipo": {"id": 2, "nome": "CARGA"},
        "versoes/auditoria": [
            {"autorModificacao": "integracao", "dataModificacao": clock.on_wall_clock(moment)}
            for moment in changes
        ][: 1 if amount.contract.is_monthly else 2],
    }


def _hour_row(amount: _Amount, hour: datetime) -> Tree:
    limit = amount.peak_mw if amount.contract.is_monthly else {"valor": amount.peak_mw}
    return {
        "contrato/id": amount.contract.code,
        "periodoReferencia/inicio": hour,
        "periodoVigencia": {"inicio": amount.start, "fim": amount.end},
        "quantidade": quantity(amount.mwh_in(hour), "MWh"),
        "montanteMaximoModulacao": limit,
        "periodoCertificado/inicio": amount.start,
        "situacao": amount.status,
    }


def _regulated_row(amount: _Amount, reference: Tree, fields: Tree, title: str) -> Tree:
    return {
        "contrato/id": amount.contract.code,
        "periodoReferencia": reference,
        "periodoVigencia": ValidityPeriod(amount.contract.start, amount.contract.end).tree(),
        **fields,
        "tipo/nome": title,
    }


def _year_row(amount: _Amount) -> Tree:
    fields = {
        "quantidade": quantity(amount.total_mwh, "MWh"),
        "montanteEnergiaAnual": {
            "potenciaMaxima": quantity(amount.peak_mw, "MW"),
            "cotaGarantiaFisica": {
                "fatorRateio": quantity(0.0125, "MWm"),
                "montanteAnual": quantity(amount.average_mw, "MWm"),
            },
        },
    }
    return _regulated_row(amount, {"ano": amount.start.year}, fields, "Montante de Energia Anual")


def _month_row(amount: _Amount) -> Tree:
    reference = {"mesAno" if amount.contract.is_monthly else "inicio": amount.start}
    fields = {
        "quantidade": quantity(amount.total_mwh, "MWh"),
        "potenciaAssociada": quantity(amount.peak_mw, "MW"),
        "situacao/nome": "Calculado pelo Sistema",
    }
    return _regulated_row(amount, reference, fields, "Montante de Energia Mensal")


def _contract_year_row(amount: _Amount) -> Tree:
    traded = {"montanteMedioComercializado": quantity(amount.average_mw, "MWm")}
    supply = {"periodoSuprimento": {"inicio": amount.start, "fim": amount.end - clock.HOUR}}
    as_in_tables = amount.contract.is_monthly
    fields = {
        "montanteEnergiaAnual": traded if as_in_tables else None,
        "montanteAnoContratual": supply if as_in_tables else {**traded, **supply},
        "potenciaAssociada": quantity(amount.peak_mw, "MWm" if as_in_tables else "MW"),
    }
    title = "Montante de Energia do Ano Contratual"
    return _regulated_row(amount, {"ano": amount.start.year}, fields, title)


def _obligation_row(amount: _Amount) -> Tree:
    fields = {"quantidade": quantity(amount.average_mw, "MWm")}
    return _regulated_row(amount, {"inicio": amount.start}, fields, "Obrigação de Entrega")


# Kind: the months that a row covers, and the row.
_REGULATED: dict[str, tuple[int, Callable[[_Amount], Tree]]] = {
    "MONTANTE_ENERGIA_ANUAL": (12, _year_row),
    "MONTANTE_ENERGIA_MENSAL": (1, _month_row),
    "MONTANTE_ANO_CONTRATUAL": (12, _contract_year_row),
    "MONTANTE_OBRIGACAO_ENTREGA": (1, _obligation_row),
}

LIST_AMOUNTS = Operation(
    name="listarMontanteEnergia",
    path="/ws/v2/MontanteEnergiaBSv2",
    shape={
        "contratos": {"contrato*": {"id": INTEGER}},
        "periodoReferencia": PERIOD,
        "tipos": {"tipoMontanteEnergia": NAMED},
        "listarMontantesNaoValidados": BOOLEAN,
        "ambienteContratacao": NAMED,
    },
    answer=_answer,
    dialect=VERSIONED,
    wrapper="montantes",
    row="montanteEnergia",
    keys=(_CONTRACT,),
    kind=_KIND,
    start="periodoReferencia/inicio",
    end="periodoReferencia/fim",
)
