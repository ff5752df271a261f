"""Reading a SOAP request, and checking it as CCEE's gateway checks it against a schema."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import TypeAlias

from lxml import etree

from harvester.simulator.faults import INVALID_PARAMETERS, INVALID_XML, Refusal
from harvester.simulator.markup import SECURITY, SOAP, namespace

# An element's children in their order, each with its own shape or a pattern for its text.
# Any may be left out. A name that ends in `*` may repeat. A name that starts with `bm:` is in
# the message's namespace although it lies below the top level.
Shape: TypeAlias = Mapping[str, "Shape | str"]

TEXT = r".*"
INTEGER = r"[0-9]{1,18}"
BOOLEAN = r"true|false|1|0"
DATETIME = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9:]{5})?"
PERIOD: Shape = {"inicio": DATETIME, "fim": DATETIME}
NAMED: Shape = {"nome": TEXT}

_MESSAGE_HEADER: Shape = {"codigoPerfilAgente": r".{1,18}", "transactionId": TEXT, "versao": TEXT}
_PAGING: Shape = {"numero": INTEGER, "quantidadeItens": INTEGER}
_LOGIN: Shape = {"UsernameToken": {"Username": TEXT, "Password": TEXT}}


class Request:
    """Its accessors ignore namespaces, so that even a request that `check` refuses is logged."""

    def __init__(self, document: bytes) -> None:
        self._header, self._message = _open_envelope(document)
        self.element = etree.QName(self._message).localname
        self.user = self._in_header("Security/UsernameToken/Username")
        self.password = self._in_header("Security/UsernameToken/Password")
        self.profile = self._in_header("messageHeader/codigoPerfilAgente")
        self.page = _integer(self._in_header("paginacao/numero"))
        self.page_size = _integer(self._in_header("paginacao/quantidadeItens"))

    def texts(self, path: str) -> list[str]:
        return [found.text for found in self._message.iterfind(_anywhere(path)) if found.text]

    def text(self, path: str) -> str | None:
        return next(iter(self.texts(path)), None)

    def required(self, path: str, *choices: str) -> str:
        text = self.text(path)
        if text is None or (choices and text not in choices):
            raise Refusal(INVALID_PARAMETERS, f"{path} ausente ou inválido")
        return text

    def moment(self, path: str) -> datetime | None:
        return _moment(self.text(path) or "")

    def check(self, shape: Shape, version: int) -> None:
        headers, messages, objects = (namespace(area, version) for area in ("MH", "BM", "BO"))
        # Header blocks may come in any order, but only once each.
        unused = {
            f"{{{headers}}}messageHeader": (_MESSAGE_HEADER, headers),
            f"{{{headers}}}paginacao": (_PAGING, headers),
            f"{{{SECURITY}}}Security": (_LOGIN, SECURITY),
        }
        for block in self._header:
            if block.tag not in unused:
                raise _unexpected(block)
            block_shape, space = unused.pop(str(block.tag))
            _check_children(block, block_shape, space, space)
        if etree.QName(self._message).namespace != messages:
            raise _unexpected(self._message)
        top_level = {f"bm:{name}": inner for name, inner in shape.items()}
        _check_children(self._message, top_level, messages, objects)

    def _in_header(self, path: str) -> str:
        return self._header.findtext(_anywhere(path)) or ""


def _open_envelope(document: bytes) -> tuple[etree._Element, etree._Element]:
    parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
    try:
        envelope = etree.fromstring(document, parser)
    except etree.XMLSyntaxError:
        # The parser's own message could quote the password.
        raise Refusal(INVALID_XML, "O documento não é XML bem formado") from None
    if envelope.getroottree().docinfo.doctype:
        raise Refusal(INVALID_XML, "DOCTYPE não é permitido")
    expected = [f"{{{SOAP}}}{name}" for name in ("Envelope", "Header", "Body")]
    if [part.tag for part in (envelope, *envelope)] != expected or len(envelope[1]) != 1:
        raise Refusal(INVALID_XML, "Esperado um envelope SOAP 1.1 com Header e uma mensagem")
    return envelope[0], envelope[1][0]


def _check_children(parent: etree._Element, shape: Shape, messages: str, objects: str) -> None:
    if (parent.text or "").strip():
        raise _bad_value(parent)
    names = list(shape)
    tags = [
        f"{{{messages if name.startswith('bm:') else objects}}}{name.removeprefix('bm:')}"
        for name in (name.removesuffix("*") for name in names)
    ]
    earliest = 0
    for child in parent:
        if child.tag not in tags[earliest:]:
            raise _unexpected(child)
        index = tags.index(str(child.tag))
        earliest = index if names[index].endswith("*") else index + 1
        inner = shape[names[index]]
        if isinstance(inner, str):
            _check_text(child, inner)
        else:
            _check_children(child, inner, messages, objects)


def _check_text(element: etree._Element, pattern: str) -> None:
    text = element.text or ""
    is_impossible_date = pattern == DATETIME and _moment(text) is None
    if len(element) or is_impossible_date or not re.fullmatch(pattern, text, re.DOTALL):
        raise _bad_value(element)


def _unexpected(element: etree._Element) -> Refusal:
    return Refusal(INVALID_XML, f"Elemento inesperado ou fora de ordem: {element.tag!s}")


def _bad_value(element: etree._Element) -> Refusal:
    return Refusal(INVALID_XML, f"Valor inválido em {element.tag!s}")


def _anywhere(path: str) -> str:
    return "/".join(f"{{*}}{name}" for name in path.split("/"))


def _integer(text: str) -> int | None:
    return int(text) if re.fullmatch(INTEGER, text) else None


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None
