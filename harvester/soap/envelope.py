"""Builds a request from a dataset's declaration. lxml does the escaping."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import NamedTuple

from lxml import etree

from harvester.datasets.model import Folder
from harvester.datasets.request import Edge, Filter, KeyKind, Part, Parts, Put
from harvester.periods import ALWAYS, DAY, Span
from harvester.soap import namespaces
from harvester.soap.namespaces import SECURITY, SOAP, tag


@dataclass(frozen=True)
class Login:
    """What every request carries in its security header."""

    username: str
    password: str = field(repr=False)


class Page(NamedTuple):
    """The page to ask for. The first is number 1."""

    number: int
    size: int


@dataclass(frozen=True)
class Query:
    """All that varies between requests, apart from the login."""

    folder: Folder
    profile: str
    keys: tuple[str, ...]
    span: Span
    relation: str | None = None
    companion: str | None = None
    page: Page | None = None
    parts: Parts = ()
    sent_span: Span | None = None  # where the rows of `span` come only for another period


def build_envelope(query: Query, login: Login) -> bytes:
    dataset = query.folder.dataset
    version = dataset.service.namespace_version
    prefixes = {
        "soapenv": SOAP,
        "oas": SECURITY,
        "mh": namespaces.header(version),
        "bm": namespaces.messages(version),
        "bo": namespaces.objects(version),
    }
    envelope = etree.Element(tag(SOAP, "Envelope"), nsmap=prefixes)
    _fill_header(etree.SubElement(envelope, tag(SOAP, "Header")), query, login, prefixes["mh"])
    body = etree.SubElement(envelope, tag(SOAP, "Body"))
    request = etree.SubElement(
        body, tag(prefixes["bm"], dataset.operation + dataset.request_suffix)
    )
    for put in dataset.request:
        steps = put.path.split("/")
        values = _values(put, query)
        for value in values:
            _descend(request, steps, prefixes).text = value
        if not values and put.keep_parent:
            _descend(request, steps[:-1], prefixes)
    return etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)


def _fill_header(header: etree._Element, query: Query, login: Login, namespace: str) -> None:
    version = dict(query.folder.filters).get(query.folder.dataset.version.name)
    _add(header, namespace, "messageHeader", codigoPerfilAgente=query.profile, versao=version)
    security = etree.SubElement(header, tag(SECURITY, "Security"))
    _add(security, SECURITY, "UsernameToken", Username=login.username, Password=login.password)
    if page := query.page:
        _add(header, namespace, "paginacao", numero=page.number, quantidadeItens=page.size)


def _add(parent: etree._Element, namespace: str, name: str, **leaves: object) -> None:
    element = etree.SubElement(parent, tag(namespace, name))
    for leaf, value in leaves.items():
        if value is not None:
            etree.SubElement(element, tag(namespace, leaf)).text = str(value)


def _descend(element: etree._Element, steps: list[str], prefixes: dict[str, str]) -> etree._Element:
    """The element at a path, reusing the parents that the previous leaf opened."""
    for depth, step in enumerate(steps):
        prefix, _, name = step.removesuffix("*").rpartition(":")
        wanted = tag(prefixes[prefix or ("bo" if depth else "bm")], name)
        reusable = len(element) and element[-1].tag == wanted and not step.endswith("*")
        element = element[-1] if reusable else etree.SubElement(element, wanted)
    return element


def _values(put: Put, query: Query) -> tuple[str, ...]:
    folder, parts = query.folder, dict(query.parts)
    value: object
    match put.value:
        case _ if put.only_with and put.only_with not in parts:
            value = None
        case Part(field=name):
            value = parts.get(name)
        case KeyKind() if put.value is folder.kind:
            return query.keys
        case KeyKind():
            value = query.companion if put.value is folder.key.companion else None
        case Filter(is_relation=True):
            value = query.relation
        case Filter(name=name):
            value = dict(folder.filters).get(name)
        case Edge():
            value = _edge(put.value, query)
        case constant:
            value = constant
    if value is None:
        return ()
    return (str(value).lower() if isinstance(value, bool) else str(value),)


def _edge(edge: Edge, query: Query) -> str | None:
    span = query.sent_span or query.span
    if span == ALWAYS:
        return None
    if edge is Edge.MONTH:
        return span.month
    shift = query.folder.label_offset if query.folder.hour_label == "end" else timedelta(0)
    if edge is Edge.START:
        return (datetime.combine(span.first, time()) + shift).isoformat()
    # The end is inclusive for some kinds and exclusive for others. One second short suits both.
    return (datetime.combine(span.last + DAY, time()) + shift - timedelta(seconds=1)).isoformat()
