"""What a reply's SOAP header says."""

from typing import NamedTuple

from lxml import etree

from harvester.failures import Cause, Failure
from harvester.soap import namespaces
from harvester.soap.namespaces import SOAP, tag


class Paging(NamedTuple):
    """What a reply's header says of its page."""

    number: int | None
    pages: int | None
    items: int | None


def header_text(root: etree._Element, section: str, name: str) -> str | None:
    for namespace in map(namespaces.header, (1, 2)):
        path = f"{tag(SOAP, 'Header')}/{tag(namespace, section)}/{tag(namespace, name)}"
        if text := (root.findtext(path) or "").strip():
            return text[:255]
    return None


def read_paging(root: etree._Element) -> Paging | None:
    names = ("numero", "totalPaginas", "quantidadeTotalItens")
    texts = [header_text(root, "paginacao", name) for name in names]
    if any(text and not (text.isascii() and text.isdigit()) for text in texts):
        raise Failure(Cause.GARBLED, "the reply's paging header does not hold whole numbers")
    paging = Paging(*(int(text) if text else None for text in texts))
    return None if paging.pages is None and paging.items is None else paging
