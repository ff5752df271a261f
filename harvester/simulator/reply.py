"""Envelopes around rows and faults."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from uuid import uuid4

from harvester.simulator.faults import FOREIGN_BAD_LOGIN, Refusal
from harvester.simulator.markup import SOAP, XSI, Tree, escape, namespace, render


@dataclass(frozen=True, slots=True)
class Dialect:
    """The habits in which CCEE's services differ, and which a client must not depend on."""

    soap: str
    header: str
    message: str
    objects: str
    has_empty_header: bool = False
    has_comments: bool = False
    escapes_accents: bool = False


NUMBERED = Dialect("ns1", "ns168", "ns65", "ns71", has_empty_header=True)
SHORT = Dialect("soapenv", "mh", "bm", "bo", has_comments=True)
VERSIONED = Dialect("soapenv", "hdr", "bmv2", "bov2")
ESCAPED = Dialect("env", "mhv2", "bm2", "bov2", escapes_accents=True)


@dataclass(frozen=True, slots=True)
class ServedReply:
    """A body in parts. `rows` yields whole rows and is rendered only as it is sent."""

    head: str
    rows: Iterable[str] = ()
    tail: str = ""
    row_end: str = ""
    status: int = 200
    content_type: str = "text/xml"
    escapes_accents: bool = False

    def parts(self) -> Iterator[str]:
        yield self.head
        yield from self.rows
        yield self.tail


def open_envelope(dialect: Dialect, version: int, paging: Tree | None) -> str:
    soap, header = dialect.soap, dialect.header
    spaces = {
        soap: SOAP,
        "xsi": XSI,
        header: namespace("MH", version),
        dialect.message: namespace("BM", version),
        dialect.objects: namespace("BO", version),
    }
    declarations = "".join(f' xmlns:{prefix}="{uri}"' for prefix, uri in spaces.items())
    if dialect.has_empty_header:
        return f"<{soap}:Envelope{declarations}><{soap}:Header/><{soap}:Body>"
    return (
        f"<{soap}:Envelope{declarations}><{soap}:Header><{header}:messageHeader>"
        f'{render({"transactionId": uuid4()}, header)}<{header}:versao xsi:nil="true"/>'
        f"</{header}:messageHeader>{render({'paginacao': paging}, header)}"
        f"</{soap}:Header><{soap}:Body>"
    )


def close_envelope(dialect: Dialect) -> str:
    return f"</{dialect.soap}:Body></{dialect.soap}:Envelope>"


def refusal_reply(refusal: Refusal, path: str) -> ServedReply:
    if len(refusal.code) == 3:
        return html_reply(int(refusal.code))
    if not refusal.code:
        return _fault(
            f"<faultcode>env:Server</faultcode><faultstring>{escape(refusal.message)}</faultstring>"
        )
    # The gateway's own faults (2xxx) keep the first namespace even on second-version services.
    is_versioned = path.endswith("v2") and not refusal.code.startswith("2")
    space = "http://xmlns.energia.org.br/FM" + ("/v2" if is_versioned else "")
    if refusal.outcome == FOREIGN_BAD_LOGIN:
        space = "urn:gateway:faults"
    detail = {
        "errorCode": refusal.code,
        "message": refusal.message,
        "uri": path,
        "transactionId": uuid4(),
    }
    return _fault(
        f"<faultcode>Server.{refusal.code}</faultcode>"
        f"<faultstring>{escape(refusal.title)}</faultstring><faultactor>02</faultactor>"
        f'<detail><flt:{refusal.element} xmlns:flt="{space}">{render(detail, "flt")}'
        f"</flt:{refusal.element}></detail>"
    )


def _fault(content: str) -> ServedReply:
    body = f"<env:Body><env:Fault>{content}</env:Fault></env:Body>"
    envelope = f'<env:Envelope xmlns:env="{SOAP}">{body}</env:Envelope>'
    return ServedReply(envelope, status=500, escapes_accents=True)


def html_reply(status: int) -> ServedReply:
    """What a proxy in front of the platform might say. It is well-formed XML, on purpose."""
    page = f"<html><head><title>{status}</title></head><body>Tente mais tarde.</body></html>"
    return ServedReply(page, status=status, content_type="text/html")
