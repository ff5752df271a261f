"""The simulator against CCEE's own schema and examples, where a copy lies beside the checkout."""

import re
from html import escape
from pathlib import Path

import pytest
from lxml import etree

from tests.simulator.wire import tag

CCEE = Path(__file__).resolve().parents[3] / "shared" / "ccee"
REQUESTS = sorted(
    path for path in CCEE.glob("*/*.request.xml") if "parcela_contrato" not in path.name
)

pytestmark = pytest.mark.skipif(not CCEE.is_dir(), reason="CCEE's published files are absent")


def leaves(document):
    """The paths, with their namespaces, of everything in the body that holds no element."""
    body = etree.fromstring(document).find("{*}Body")
    return {
        tuple(step.tag for step in (leaf, *leaf.iterancestors()))
        for leaf in body.xpath(".//*[not(*)]")
    }


def filled_in(example, sim):
    market = sim.market
    point = market.points[0]
    parcel = market.parcels[1 if "usina" in example.name or "ativo" in example.name else 0]
    user, password = next(iter(sim.settings.users.items()))
    values = {
        "{{AuthCodigoPerfilAgente}}": market.own_profile,
        "{{AuthUsername}}": user,
        "{{AuthPassword}}": escape(password),
        "{{testeCodigoAgente}}": market.agents[1].code,
        "{{testeCodigoPerfil}}": market.own_profile,
        "{{testeCodigoAtivo}}": parcel.asset.code,
        "{{testeCodigoParcela}}": parcel.code,
        "{{testeCodigoPontoMedicao}}": point.code,
        "{{testeCodigoMedidor}}": point.meters[0],
        "CODIGO_PONTO": point.code,
        "CODIGO_MEDIDOR": point.meters[0],
        ":id>123<": f":id>{market.contracts[0].code}<",
        ":id>456<": f":id>{market.contracts[1].code}<",
        # The topology example's period ends before it starts.
        ":fim>2012-05-01": ":fim>2022-05-01",
    }
    if example.parent.name == "next":
        values = {
            ">USUARIO<": f">{user}<",
            ">SENHA<": f">{escape(password)}<",
            ":valor>123<": f":valor>{market.agents[0].code}<",
            ">123<": f">{market.own_profile}<",
            ">CARGA<": ">USINA<",  # as in the published reply
            ">VENDEDOR<": ">COMPRADOR<",
            ">202005098000<": ">202005001000<",
            ":id>31<": ":id>82<",
        }
    document = example.read_text("utf-8")
    for placeholder, value in values.items():
        document = document.replace(placeholder, value)
    return document


@pytest.mark.parametrize("example", REQUESTS, ids=lambda path: path.name.split(".")[0])
def test_a_published_request_gets_every_published_field(sim, client, example):
    document = filled_in(example, sim)
    operation = re.search(r"<\w+:((?:listar|obter)\w+?)(?:Request)?>", document)[1]
    answer = client.post(operation, document)
    assert answer.status == 200, answer.texts("message")
    reply = example.with_name(example.name.replace("request", "reply"))
    if reply.exists():
        assert leaves(reply.read_bytes()) <= leaves(answer.body)


@pytest.mark.parametrize("optional_fields", [False, True])
def test_measurements_and_faults_fit_the_schema(sim, client, optional_fields):
    schema = etree.XMLSchema(etree.parse(CCEE / "schema" / "_all.xsd"))
    point = sim.market.points[0]
    sim.settings.optional_fields = optional_fields
    sim.settings.two_subtypes = {point.code}
    sim.settings.revision = 1
    for answer in (
        client.hours(),
        client.hours(kind="CONSOLIDADA", extra=tag("m:tipoMedicao", "INSPECAO")),
        client.hours(kind="FALTANTES", key=point.meters[0]),
    ):
        schema.assertValid(answer.find("listarMedidaResponse")[0])
    schema.assertValid(client.hours(kind="?").find("detail")[0][0])
