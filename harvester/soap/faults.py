"""Reads a SOAP fault and says what it means for the work."""

import re
import unicodedata

from lxml import etree

from harvester.failures import Cause, Failure
from harvester.soap.namespaces import FAULTS, tag

NO_DATA = "3001"
MAY_BE_LASTING = "4001"  # a passing fault's code, which CCEE also uses for bad parameters
_PASSING_CODES = frozenset({"1001", "3002", MAY_BE_LASTING, "9999"})
_MAX_MESSAGE_CHARACTERS = 2_000


def read_fault(fault: etree._Element) -> Failure:
    """The code decides, never the detail's element: 4001 may sit in `noDataFoundFault`."""
    fault_code = (fault.findtext("{*}faultcode") or "").strip()
    digits = re.search(r"\d+$", fault_code)
    code = _detail(fault, "errorCode") or (digits[0] if digits else fault_code)
    parts = dict.fromkeys([fault.findtext("{*}faultstring"), _detail(fault, "message")])
    message = ": ".join(part.strip() for part in parts if part) or "fault with no message"
    message = message[:_MAX_MESSAGE_CHARACTERS]
    return Failure(_cause(code, message), message, code[:40], _detail(fault, "transactionId"))


def _detail(fault: etree._Element, name: str) -> str | None:
    for namespace in FAULTS:
        if text := (fault.findtext(f".//{tag(namespace, name)}") or "").strip():
            return text[:_MAX_MESSAGE_CHARACTERS]
    return None


def _cause(code: str, message: str) -> Cause:
    if code in _PASSING_CODES:
        return Cause.UNAVAILABLE
    if code == "2003":
        return Cause.QUOTA
    if code != "2001":
        return Cause.REFUSED
    # One code covers three refusals, told apart only by wording whose accents vary.
    words = unicodedata.normalize("NFKD", message).encode("ascii", "ignore").decode().lower()
    if "senha" in words:
        return Cause.LOGIN
    return Cause.PROFILE if "codigoperfilagente" in words else Cause.FORBIDDEN
