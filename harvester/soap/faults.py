"""Reads a SOAP fault and says what it means for the work."""

import re

from lxml import etree

from harvester.failures import Cause, Failure
from harvester.wording import folded

NO_DATA = "3001"
_CAUSES = {
    **dict.fromkeys(("1001", "3002", "9999"), Cause.UNAVAILABLE),
    "2001": Cause.FORBIDDEN,
    "2003": Cause.QUOTA,
    "4001": Cause.DENIED,
}
# An accent may arrive as any few characters. A schema fault that quotes <Password> matches none.
_REFUSED_LOGIN = re.compile(
    r"\b(senha|credencia(l|is))s?( \w+){0,3} (inv\S{0,8}lid|incorret|expir|bloquead|nao confere)"
    r"|\b(usu\S{0,8}rio|login)( \w+)? (inv\S{0,8}lid|bloquead)|\bfalha (de|na) autentica"
    r"|\b(invalid|incorrect|wrong) (user ?\w* (or|and) )?(password|credentials)\b"
    r"|\bauthentication fail|\bfailed ?authentication"
)


def read_fault(fault: etree._Element) -> Failure:
    """The code decides, never the detail's element: 4001 may sit in `noDataFoundFault`."""
    fault_code = _text(fault, "faultcode")
    # A gateway has codes of its own, such as OSB-382000. CCEE's are four digits or more.
    numbers = (
        re.fullmatch(r"(?:.*[.:])?(\d{4,})", text)
        for text in (_text(fault, "errorCode"), fault_code)
    )
    code = next((number[1] for number in numbers if number), fault_code)
    parts = dict.fromkeys(_text(fault, name) for name in ("faultstring", "message"))
    message = ": ".join(filter(None, parts)) or "fault with no message"
    cause = _cause(code, " ".join(map(str, fault.itertext())))
    return Failure(cause, message, code, _text(fault, "transactionId") or None)


def refuses_login(text: str) -> bool:
    """Goes by the words alone: whatever their wrapping, a repeat may lock the user out."""
    return bool(_REFUSED_LOGIN.search(_plain(text)))


def _cause(code: str, text: str) -> Cause:
    words = _plain(text)
    if refuses_login(words):
        return Cause.LOGIN
    if code == "2001" and "codigoperfilagente" in words:
        return Cause.PROFILE
    if code == "2001" and "senha" in words:
        return Cause.LOGIN
    if code.isdigit():
        return _CAUSES.get(code, Cause.REFUSED)
    # With no code from CCEE, a gateway is speaking, and SOAP's own code says whose fault it is.
    is_ours = re.search("Client|MustUnderstand|VersionMismatch", code)
    return Cause.REFUSED if is_ours else Cause.UNAVAILABLE


def _text(fault: etree._Element, name: str) -> str:
    return (fault.findtext(f".//{{*}}{name}") or "").strip()


def _plain(text: str) -> str:
    return " ".join(folded(text).split())
