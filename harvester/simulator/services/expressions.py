"""listarExpressaoContabil: the formulas that turn a parcel's points into settled energy."""

from functools import partial

from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.markup import Tree
from harvester.simulator.reply import VERSIONED, ServedReply
from harvester.simulator.request import INTEGER, NAMED, PERIOD
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.services.parcels import ASSET
from harvester.simulator.services.validity import Version, owned_parcels, versions

_PARCEL = "parcelaAtivo/numeroSequencial"
# The blanks, the line break and the `<` are there to catch a client that tidies text.
_FORMULAS = {
    "EXPRESSAO": {"MED_C": "MAX({C} - ({G}); 0)", "MED_G": " SE({G} < 0;  0;\n  {G}) "},
    "SUB_EXPRESSAO": {"F_PERDAS": "0.02*({C})"},
}


def _answer(call: Call) -> ServedReply:
    kind = call.request.required("tipo/nome", *_FORMULAS)
    asset = call.request.text(ASSET)
    if asset is None and call.settings.expression_needs_asset:
        raise Refusal(INVALID_PARAMETERS, "Informe o número do ativo")
    in_force = versions(call, owned_parcels(call, asset, call.request.text(_PARCEL)))
    expressions = [(version, name) for version in in_force for name in _FORMULAS[kind]]
    return call.page(expressions, partial(_row, kind))


def _row(kind: str, expression: tuple[Version, str]) -> Tree:
    (parcel, validity), name = expression
    codes = [point.code for point in parcel.asset.points]
    aliases = [f"P{number}" for number in range(1, len(codes) + 1)]
    status = "INATIVO" if validity.end else "ATIVO"

    def formula(points: list[str]) -> str:
        sums = {channel: "+".join(f"[{it}].{channel}" for it in points) for channel in "CG"}
        return _FORMULAS[kind][name].format(**sums)

    return {
        "formula": formula(aliases),
        "formulaProcessada": formula(codes),
        "nome": name,
        "parcelaAtivo": {"ativoMedicao/numero": parcel.asset.code, "numeroSequencial": parcel.code},
        "periodoVigencia": validity.tree(),
        "situacao/nome": status if kind == "EXPRESSAO" else None,
        "tipo/nome": kind,
    }


LIST_EXPRESSIONS = Operation(
    name="listarExpressaoContabil",
    path="/ws/v2/ExpressaoContabilBSv2",
    shape={
        "parcelaAtivo": {"ativoMedicao": {"numero": INTEGER}, "numeroSequencial": INTEGER},
        "periodoVigencia": PERIOD,
        "tipo": NAMED,
        "tipoRelacionamento": NAMED,
    },
    answer=_answer,
    dialect=VERSIONED,
    wrapper="expressoesContabeis",
    row="expressaoContabil",
    keys=(ASSET, _PARCEL),
    kind="tipo/nome",
    start="periodoVigencia/inicio",
    end="periodoVigencia/fim",
)
