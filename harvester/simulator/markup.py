"""XML from plain mappings."""

from collections.abc import Mapping
from datetime import datetime
from html import escape as escape_html
from typing import TypeAlias

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
SECURITY = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
XSI = "http://www.w3.org/2001/XMLSchema-instance"

# A key is an element's name, or a path of names that wrap one another. A list repeats the last
# of them, and None leaves the whole path out.
Tree: TypeAlias = Mapping[str, object]


def namespace(area: str, version: int) -> str:
    return f"http://xmlns.energia.org.br/{area}/v{version}"


def escape(text: str) -> str:
    return escape_html(text, quote=False)


def quantity(value: float, unit: str) -> Tree:
    return {"unidadeMedida": unit, "valor": value}


def render(tree: Tree, prefix: str) -> str:
    return "".join(
        _element(path, value, prefix) for path, value in tree.items() if value is not None
    )


def _element(path: str, value: object, prefix: str) -> str:
    name, _, rest = path.partition("/")
    if rest:
        content = _element(rest, value, prefix)
    elif isinstance(value, list):
        return "".join(_element(name, item, prefix) for item in value)
    elif isinstance(value, dict):
        content = render(value, prefix)
    else:
        content = _text(value)
    return f"<{prefix}:{name}>{content}</{prefix}:{name}>" if content else f"<{prefix}:{name}/>"


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat()
    return escape(str(value))
