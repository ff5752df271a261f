"""listarContrato: the contracts that a profile sells or buys in a month."""

from datetime import timedelta

from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.market import Contract
from harvester.simulator.markup import Tree
from harvester.simulator.reply import VERSIONED, ServedReply
from harvester.simulator.request import BOOLEAN, INTEGER, NAMED, PERIOD, TEXT
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.validity import ValidityPeriod, civil_period

_PROFILE = "perfis/perfil/id"
_LONGEST_PERIOD = timedelta(days=32)  # every published request is for one month


def _answer(call: Call) -> ServedReply:
    request = call.request
    start, end = civil_period(call)
    if start is None or end is None or end - start > _LONGEST_PERIOD:
        raise Refusal(INVALID_PARAMETERS, "Informe um período de até um mês")
    is_regulated = request.text("ambienteContratacao/nome") == "REGULADO"
    role = request.text("papel") if is_regulated else request.required("papel")
    profile = request.required(_PROFILE, request.profile)
    contracts = [
        contract
        for contract in call.market.contracts_by_profile[profile]
        if contract.is_regulated == is_regulated
        and (role is None or contract.sides.get(role) == profile)
        and ValidityPeriod(contract.start, contract.end).overlaps(start, end)
    ]
    return call.page(contracts, _row)


def _row(contract: Contract) -> Tree:
    parties = [
        {"tipo/descricao": role, "perfis/perfil/id": profile}
        for role, profile in contract.sides.items()
    ]
    return {
        "id": contract.code,
        "vigencias/vigenciaContrato/participantesMercado/participanteMercado": parties,
    }


LIST_CONTRACTS = Operation(
    name="listarContrato",
    path="/ws/v2/ContratoBSv2",
    shape={
        "ambienteContratacao": NAMED,
        "listarMontantesNaoValidados": BOOLEAN,
        "periodoReferencia": PERIOD,
        "tipos": {"tipoContrato*": {"codigo": INTEGER, "id": INTEGER, "subTipo": {"id": INTEGER}}},
        "perfis": {"perfil*": {"id": INTEGER}},
        "papel": TEXT,
    },
    answer=_answer,
    dialect=VERSIONED,
    wrapper="contratos",
    row="contrato",
    keys=(_PROFILE,),
    kind="papel",
    start="periodoReferencia/inicio",
    end="periodoReferencia/fim",
)
