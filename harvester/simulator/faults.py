"""The ways in which a request is refused or a reply goes wrong."""

import re

OK = "ok"
DROPPED = "dropped"
BAD_LOGIN = "bad-login"
NOT_REPRESENTED = "not-represented"
NOT_AUTHORISED = "not-authorised"
QUOTA = "quota"
DOWN = "down"
GATEWAY_ERROR = "gateway-error"
UNCODED_BAD_LOGIN = "uncoded-bad-login"
FOREIGN_BAD_LOGIN = "foreign-bad-login"
QUOTED_PASSWORD = "quoted-password"
NO_CERTIFICATE = "403"

INVALID_XML = "2002"
NO_DATA = "3001"
INVALID_PARAMETERS = "3006"
DENIED = "4001"

CUT_KINDS = ("cut-mid-row", "cut-at-row", "abort-mid-row", "abort-at-row")
# These can befall any reply; the other kinds need a service that has rows or pages to spoil.
WIRE_FAULT_KINDS = (*CUT_KINDS, "html", "reset", "stall", "drip", "stale-keep-alive")
WRAPPINGS = ("mtom", "gzip-members")
# A client that retries gets past each of these, so they are the ones drawn by default.
PASSING_FAULT_KINDS = (
    *("1001", "3002", "4001", "9999", "502", "503", "504", GATEWAY_ERROR),
    *WIRE_FAULT_KINDS,
    *("outside-period", "other-point"),
)
FAULT_KINDS = (
    *PASSING_FAULT_KINDS,
    *("repeat-page", "endless-pages", "wrong-total", "short-line"),
    *(BAD_LOGIN, NOT_REPRESENTED, NOT_AUTHORISED, QUOTA, DOWN),
    *(UNCODED_BAD_LOGIN, FOREIGN_BAD_LOGIN, QUOTED_PASSWORD),
    *("utc-times", "hours-twice", "bare-missing", "siblings"),
    *WRAPPINGS,
)

_NAMED_REFUSALS = {
    BAD_LOGIN: ("2001", "Usuario ou senha invalidos"),
    NOT_REPRESENTED: ("2001", "Rejected: Usuario nao esta autorizado a usar o codigoPerfilAgente"),
    NOT_AUTHORISED: ("2001", "Operação não autorizada para este usuário"),
    QUOTA: ("2003", "Limite de requisições excedido"),
    DOWN: ("503", ""),
    # With no code, it is a gateway's own fault.
    GATEWAY_ERROR: ("", "Internal Error"),
    UNCODED_BAD_LOGIN: ("", "Usuário ou senha inválidos"),
    FOREIGN_BAD_LOGIN: ("2001", "Usuário ou senha inválidos"),
    QUOTED_PASSWORD: (INVALID_XML, ""),
}
_TITLES_AND_ELEMENTS = {
    "1001": ("O serviço está indisponível", "unexpectedTechnicalFault"),
    "2001": ("Acesso Negado", "securityFault"),
    "2002": ("XML invalido", "unexpectedSchemaFault"),
    "2003": ("Limite excedido", "securityFault"),
    "3001": ("Dados não encontrados", "noDataFoundFault"),
    "3002": ("Dados em processamento", "invalidParametersFault"),
    "3006": ("Parâmetros Inválidos", "invalidParametersFault"),
    "3007": ("Erro na obtenção dos dados", "invalidParametersFault"),
    "4001": ("Erro retornado pelo legado", "noDataFoundFault"),
}
_UNEXPECTED = ("Erro inesperado", "invalidParametersFault")


class Refusal(Exception):
    """Ends a request with a SOAP fault (a four-digit code) or a bare HTTP status (three digits).

    For the outcomes that send nothing (`dropped`, `stall`), only `outcome` matters.
    """

    def __init__(self, outcome: str, message: str = "") -> None:
        super().__init__(outcome)
        self.outcome = outcome
        self.code, usual_message = _NAMED_REFUSALS.get(outcome, (outcome, ""))
        self.title, self.element = _TITLES_AND_ELEMENTS.get(self.code, _UNEXPECTED)
        self.message = message or usual_message or self.title


def is_refusal(kind: str) -> bool:
    return kind in _NAMED_REFUSALS or re.fullmatch(r"[45][0-9]{2}|[0-9]{4}", kind) is not None


def is_fault_kind(kind: str) -> bool:
    return kind in FAULT_KINDS or is_refusal(kind)
