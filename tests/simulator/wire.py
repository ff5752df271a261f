"""A bare client for the simulator, with requests built by hand."""

import ssl
from html import escape
from http.client import HTTPConnection, HTTPSConnection

from lxml import etree

SECURITY = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
PATHS = {
    "listarAtivoMedicao": "/ws/v2/AtivoMedicaoBSv2",
    "listarContrato": "/ws/v2/ContratoBSv2",
    "listarDivulgacaoEventoContabil": "/ws/v2/DivulgacaoEventoContabilBSv2",
    "listarParticipanteMercado": "/ws/v2/ParticipanteMercadoBSv2",
    "listarRelatorio": "/ws/v2/RelatorioBSv2",
    "listarResultadoRelatorio": "/ws/v2/ResultadoRelatorioBSv2",
    "listarMedida": "/ws/medc/ListarMedidaBSv1",
    "listarPLD": "/ws/prec/PLDBSv1",
    "listarMedidaCincoMinutos": "/ws/v2/MedidaCincoMinutosBSv2",
    "listarMontanteEnergia": "/ws/v2/MontanteEnergiaBSv2",
    "listarParcelaUsina": "/ws/v2/ParcelaUsinaBSv2",
    "listarParcelaCarga": "/ws/v2/ParcelaCargaBSv2",
    "listarParcelaAtivo": "/ws/v2/ParcelaAtivoBSv2",
    "listarExpressaoContabil": "/ws/v2/ExpressaoContabilBSv2",
    "listarTopologia": "/ws/v2/TopologiaBSv2",
    "obterPontoMapeado": "/ws/v2/PontoMapeadoBSv2",
    "obterPontoMedicao": "/ws/v2/PontoMedicaoBSv2",
    "listarPontoMedicao": "/ws/v2/PontoMedicaoBSv2",
    "listarRepresentacao": "/ws/v2/RepresentacaoBSv2",
    "listarPerfilParticipanteMercado": "/ws/v2/PerfilParticipanteMercadoBSv2",
}
JANUARY = ("2024-01-01T00:00:00", "2024-01-31T23:59:59")


def tag(path, content=""):
    """`tag("m:a/b", 1)` is `<m:a><b>1</b></m:a>`; unprefixed names are business objects."""
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content


def period(path, start, end):
    return tag(path, tag("inicio", start) + tag("fim", end))


class Answer:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    def find(self, path):
        return etree.fromstring(self.body).findall(
            ".//" + "/".join(f"{{*}}{name}" for name in path.split("/"))
        )

    def texts(self, path):
        return [element.text for element in self.find(path)]

    def rows(self):
        return [tuple(row.itertext()) for row in self.find("medida")]

    @property
    def fault(self):
        return next(iter(self.texts("errorCode")), None)


class Client:
    def __init__(self, sim, context=None):
        self.sim = sim
        if sim.settings.tls:
            context = context or tls_context(sim)
            self.connection = HTTPSConnection("127.0.0.1", sim.port, timeout=20, context=context)
        else:
            self.connection = HTTPConnection("127.0.0.1", sim.port, timeout=20)

    def send(self, operation, document, headers=None, path=None):
        usual = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": operation}
        self.connection.request(
            "POST", path or PATHS[operation], document.encode(), {**usual, **(headers or {})}
        )

    def post(self, *request, **options):
        self.send(*request, **options)
        return Answer(self.connection.getresponse())

    def envelope(self, operation, body, *, profile=None, login=None, page=None, version=None):
        version = version or PATHS[operation][-1]
        user, password = login or next(iter(self.sim.settings.users.items()))
        token = tag("w:Username", user) + tag("w:Password", escape(password))
        header = tag("h:messageHeader/h:codigoPerfilAgente", profile or self.sim.market.own_profile)
        header += tag("w:Security/w:UsernameToken", token)
        if page:
            paging = tag("h:numero", page[0]) + tag("h:quantidadeItens", page[1])
            header += tag("h:paginacao", paging)
        element = operation if operation == "listarMedida" else f"{operation}Request"
        spaces = " ".join(
            f'xmlns{prefix}="http://xmlns.energia.org.br/{area}/v{version}"'
            for prefix, area in ((":h", "MH"), (":m", "BM"), ("", "BO"))
        )
        return (
            f'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:w="{SECURITY}"'
            f" {spaces}>{tag('s:Header', header)}{tag(f's:Body/m:{element}', body)}</s:Envelope>"
        )

    def ask(self, operation, body="", *, headers=None, path=None, **options):
        return self.post(operation, self.envelope(operation, body, **options), headers, path)

    def hours(self, start=JANUARY[0], end=JANUARY[1], kind="FINAL", key=None, extra="", **options):
        holder = "m:medidor" if kind == "FALTANTES" else "m:pontoMedicao"
        body = tag(f"{holder}/codigo", key or self.sim.market.points[0].code)
        body += tag("m:tipoMedida", kind) + extra + period("m:periodo", start, end)
        return self.ask("listarMedida", body, **options)

    def amounts(self, kind, contracts, start, end, extra="", **options):
        body = tag("m:contratos", "".join(tag("contrato/id", it.code) for it in contracts))
        body += period("m:periodoReferencia", start, end)
        body += tag("m:tipos/tipoMontanteEnergia/nome", kind) + extra
        return self.ask("listarMontanteEnergia", body, **options)

    def prices(self, start=JANUARY[0], end=JANUARY[1], **options):
        body = period("vigencia", start, end) + tag("valores/valor/tipo", "HORARIO")
        return self.ask("listarPLD", tag("m:plds/m:pld", body), **options)


def tls_context(sim, chain=True):
    """Trusts only the simulator. `chain` is a file to present, True for its own, or None."""
    files = sim.certificates
    context = ssl.create_default_context(cafile=files.ca_file)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    if chain:
        presented = files.pem_chain if chain is True else chain
        context.load_cert_chain(presented, files.pem_key, files.password)
    return context
