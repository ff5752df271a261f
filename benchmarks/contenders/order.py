"""What a contender is told to fetch, how to ask for it, and where the records go."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self
from xml.sax.saxutils import escape

HEADERS = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": "listarMedida"}
MESSAGES = "http://xmlns.energia.org.br/BM/v1"
OBJECTS = "http://xmlns.energia.org.br/BO/v1"

_ENVELOPE = """<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"
 xmlns:oas="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
 xmlns:mh="http://xmlns.energia.org.br/MH/v1" xmlns:bm="{messages}" xmlns:bo="{objects}">
<s:Header>
 <mh:messageHeader><mh:codigoPerfilAgente>{profile}</mh:codigoPerfilAgente></mh:messageHeader>
 <oas:Security><oas:UsernameToken>
  <oas:Username>{username}</oas:Username><oas:Password>{password}</oas:Password>
 </oas:UsernameToken></oas:Security>
</s:Header>
<s:Body><bm:listarMedida>
 <bm:pontoMedicao><bo:codigo>{point}</bo:codigo></bm:pontoMedicao>
 <bm:tipoMedida>FINAL</bm:tipoMedida>
 <bm:periodo><bo:inicio>{first}T00:00:00</bo:inicio><bo:fim>{last}T23:59:59</bo:fim></bm:periodo>
</bm:listarMedida></s:Body>
</s:Envelope>"""


@dataclass(frozen=True)
class Access:
    origin: str
    username: str
    password: str
    ca_file: str
    chain_file: str
    key_file: str
    key_password: str
    requests_a_second: float

    @property
    def url(self) -> str:
        return f"{self.origin}/ws/medc/ListarMedidaBSv1"


@dataclass(frozen=True)
class Order:
    access: Access
    profile: str
    points: list[str]
    periods: list[tuple[str, str]]  # first and last day
    output: str

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_text())
        return cls(Access(**fields.pop("access")), **fields)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    def requests(self) -> Iterator[tuple[bytes, Path]]:
        """Each request's body, and the file for its records."""
        common = {
            "messages": MESSAGES,
            "objects": OBJECTS,
            "profile": self.profile,
            "username": escape(self.access.username),
            "password": escape(self.access.password),
        }
        for point in self.points:
            for first, last in self.periods:
                body = _ENVELOPE.format(**common, point=escape(point), first=first, last=last)
                yield body.encode(), Path(self.output, f"{point}-{first}.ndjson")
