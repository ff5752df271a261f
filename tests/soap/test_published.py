"""Against CCEE's own schema, examples and manuals, where a checkout has them beside it."""

import csv
import re
from collections import Counter
from datetime import date

import orjson
import pytest
from lxml import etree

from harvester.datasets import DATASETS
from harvester.datasets.fields import snake_case
from harvester.datasets.model import Folder
from harvester.datasets.reference import field_rows
from harvester.datasets.request import KeyKind
from harvester.engine.fetch.normalize import normalize
from harvester.periods import Span
from harvester.soap.envelope import Login, Page, Query, build_envelope
from harvester.store.rows import rows_of
from tests.analysis.stores import Store, read_csv, span
from tests.support.replies import bytewise, decode, envelope, records
from tests.support.site import SHARED

pytestmark = pytest.mark.skipif(
    not SHARED.is_dir(), reason="CCEE's files are not beside the checkout"
)

EXAMPLES = SHARED / "ccee" / "examples"
NEXT = SHARED / "ccee" / "next"
BODY = "{*}Body/*"
SPAN = Span(date(2010, 1, 1), date(2024, 12, 31))


def request(dataset, kind=None, keys=("1",), parts=(), **filters):
    plain = Folder.plain(DATASETS[dataset])
    chosen = tuple({**dict(plain.filters), **filters}.items())
    folder = Folder(dataset, plain.dataset, kind or plain.kind, chosen)
    page = Page(1, 500) if plain.dataset.paged else None
    query = Query(folder, "1234", keys, SPAN, relation="AGENTE_MEDICAO", page=page, parts=parts)
    return etree.fromstring(build_envelope(query, Login("usuário", "<a&b]]>ç")))


def outline(element, path=""):
    """Every element's qualified path, in order, with the value where it is a constant."""
    for child in element.iterchildren("*"):
        text = (child.text or "").strip()
        is_constant = re.fullmatch(r"(?!CODIGO|USUARIO|SENHA)[A-Z_]+|true", text)
        yield f"{path}/{child.tag}", text if is_constant else ""
        yield from outline(child, f"{path}/{child.tag}")


@pytest.mark.parametrize("dataset", ["medida_final", "medida_consolidada", "medida_faltante"])
def test_measurement_requests_validate_against_the_schema(dataset):
    schema = etree.XMLSchema(etree.parse(SHARED / "ccee" / "schema" / "_all.xsd"))
    filters = {"relacionamento_agente_ponto": "MEDICAO", "tipo_medicao": "COLETA", "versao": "1"}
    for built in (request(dataset), request(dataset, **filters, status_medida="HIF")):
        for part in built.iterfind("*/*"):
            schema.assertValid(part)
        assert built.findtext(".//{*}Password") == "<a&b]]>ç"


AS_PUBLISHED = {
    "medida_consolidada": {"tipo_medicao": "COLETA"},
    "montante_modularizado": {"listar_montantes_nao_validados": True},
    "parcela_usina": {"kind": KeyKind.PARCELS},
    "parcela_carga": {"kind": KeyKind.PARCELS},
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.request.xml")), ids=lambda p: p.name)
def test_requests_have_the_published_structure_and_order(path):
    dataset, published = path.name.partition(".")[0], etree.parse(path).getroot()
    keys = ("1",) * max(1, len(published.findall(".//{*}contrato")))
    ours = request(dataset, keys=keys, **AS_PUBLISHED.get(dataset, {}))
    theirs = list(outline(published.find("{*}Body")))
    # Some examples leave their optional dates in comments.
    commented = {name for name in ("inicio", "fim") if published.find(f".//{{*}}{name}") is None}
    sent = [
        leaf for leaf in outline(ours.find("{*}Body")) if leaf[0].split("}")[-1] not in commented
    ]
    assert sent == theirs
    assert sorted(outline(ours.find("{*}Header"))) == sorted(outline(published.find("{*}Header")))


PARTS = {"perfil": "1", "papel": "VENDEDOR", "tipo": "CARGA", "agente": "1"}
PARTS |= {"evento_contabil_codigo": "1", "relatorio_id": "1", "quadro_id": "1"}
# The published request for participants narrows its search in ways that no job does.
SEARCH = ("sigla", "classe", "nomeEmpresarial", "periodoReferencia")


def published_request(name, *left_out):
    """With the elements that it keeps in comments."""
    text = re.sub(r"<!--\s*(<.*?>)\s*-->", r"\1", (NEXT / f"{name}.request.xml").read_text("utf-8"))
    envelope = etree.fromstring(text.encode())
    for path in left_out:
        for element in envelope.findall(f"{BODY}/{path}".replace("/", "/{*}").replace("{*}*", "*")):
            element.getparent().remove(element)
    return envelope


@pytest.mark.parametrize(
    ("name", "left_out", "options"),
    [
        ("ativo_medicao", ("ativoMedicao/nome", "ativoMedicao/nomeReduzido"), {}),
        ("contrato_livre", ("tipos",), {}),
        ("contrato_regulado", ("tipos",), {"ambiente_contratacao": "REGULADO"}),
        ("evento_contabil", ("divulgacaoEventoContabil/eventoContabil/codigo",), {}),
        ("participante", (*SEARCH, "identificacoes"), {}),
        ("participante", (*SEARCH, "participantesMercado"), {"kind": KeyKind.CNPJS}),
        ("pld_semanal", (), {}),
        ("relatorio", (), {}),
        ("resultado_relatorio", (), {}),
    ],
)
def test_requests_of_further_services_are_as_published(name, left_out, options):
    published = published_request(name, *left_out)
    dataset = name if name in DATASETS else name.partition("_")[0]
    ours = request(dataset, parts=tuple(PARTS.items()), **options)
    sent = list(outline(ours.find("{*}Body")))
    if name == "contrato_regulado":  # it names no role, and so cannot tell a sale from a purchase
        assert sent.pop()[1] == "VENDEDOR"
    assert sent == list(dict.fromkeys(outline(published.find("{*}Body"))))
    assert sorted(outline(ours.find("{*}Header"))) == sorted(outline(published.find("{*}Header")))


def test_a_profiles_parcels_are_asked_for_with_a_whole_period_as_published():
    path = f"{BODY}/{{*}}periodoReferencia"
    published = published_request("parcela_contrato").find(path)
    assert list(outline(request("parcela_ativo").find(path))) == list(outline(published))


def test_every_published_cell_of_a_report_is_under_its_heading():
    body = (NEXT / "resultado_relatorio.reply.xml").read_bytes()
    reply = decode(*bytewise(body), dataset="resultado_relatorio")
    texts = [e.text for e in etree.fromstring(body).iter("{*}cabecalho", "{*}valor")]
    sent = list(csv.DictReader(texts, quotechar="'"))
    lines = [record for block in reply.blocks for record in block.records()]
    assert [{c["coluna"]: c["valor"] for c in line["valores"]} for line in lines] == sent
    assert (reply.rows, reply.undeclared) == (2, set())
    assert lines[1].items() >= {"linha": 2, "relatorio_nome": "SUM001", "quadro_id": "31"}.items()


# What extraction from PDF did to the manuals' examples, and how each is undone.
CLOSERS = r"(\s*</\w+:\w+>)+\s*"
REPAIRS = (
    (r"```|\nlistarMontanteEnergiaV2.*|\n---.*", ""),
    (r"(</?\w+:) ", r"\1"),
    ("PessoaJuridica", "pessoaJuridica"),
    (rf"(</bov2:(unidadeMedida|tipo|codigo)>){CLOSERS}(?=<bov2:(valor|tamanho|sigla)>)", r"\1"),
    (rf"</bmv2:montantes>{CLOSERS}(?=<bov2:id>)", "<bov2:montanteEnergia><bov2:contrato>"),
)
MARKS = {
    "Energia Anual": "montante_anual",
    "Energia Mensal": "montante_mensal",
    "Ano Contratual": "montante_ano_contratual",
    "de Entrega": "montante_obrigacao_entrega",
    "<tipoMedicao>": "medida_faltante",
}


def manual_replies():
    for manual in sorted((SHARED / "manuals").glob("*.txt")):
        text = manual.read_text("utf-8")
        for damage, repair in REPAIRS:
            text = re.sub(damage, repair, text)
        examples = re.findall(r"<\w+:(\w+)Response[^>]*>(.*?)</\w+:\1Response>", text, flags=re.S)
        for number, (operation, content) in enumerate(examples):
            content = re.sub(r"<(/?)\w+:", r"<\1", content)
            usual = next(d for d in DATASETS.values() if d.operation == operation)
            dataset = next((name for mark, name in MARKS.items() if mark in content), usual.name)
            content = re.sub(rf"<(/?)({usual.rows.partition('/')[0]})>", r"<\1m:\2>", content)
            response = f"<m:{operation}Response>{content}</m:{operation}Response>"
            body = envelope(response, version=usual.service.namespace_version)
            yield pytest.param(dataset, body, id=f"{manual.stem}-{number}")


def published_replies():
    for path in sorted([*EXAMPLES.glob("*.reply.xml"), *NEXT.glob("*.reply.xml")]):
        if (dataset := path.name.partition(".")[0]) in DATASETS and not DATASETS[dataset].tabular:
            yield pytest.param(dataset, path.read_bytes(), id=path.name)
    yield from manual_replies()


def leaves(value, name=""):
    if isinstance(value, dict):
        return [leaf for key, item in value.items() for leaf in leaves(item, key)]
    return (
        [x for item in value for x in leaves(item)] if isinstance(value, list) else [(name, value)]
    )


def canonical(value):
    text = str(value).strip().lower()
    return float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else text


@pytest.mark.parametrize(("dataset", "body"), list(published_replies()))
def test_every_published_value_reaches_a_shard_under_its_own_name(dataset, body):
    folder, reply = Folder.plain(DATASETS[dataset]), decode(*bytewise(body), dataset=dataset)
    keys = {code for block in reply.blocks for code in block.column(folder.key.echo)} - {""}
    normalized = normalize(reply.blocks, Query(folder, "1234", tuple(keys) or ("1",), SPAN))
    lines = [
        line for blocks in normalized.by_key.values() for line in rows_of(folder, blocks).lines
    ]
    stored = Counter(
        (name, canonical(value)) for line in lines for name, value in leaves(orjson.loads(line))
    )
    sent = [e for e in etree.fromstring(body).find(BODY).iter("*") if not len(e) and e.text]
    assert sent
    for leaf in sent:
        name, value = snake_case(etree.QName(leaf).localname), canonical(leaf.text)
        match = next((k for k in +stored if k[0].endswith(name) and k[1] == value), None)
        assert match, (name, value)
        stored[match] -= 1
    # One name in the manual is garbled. Every other published value is declared, and so typed.
    assert reply.undeclared <= {"relatorio_comissao_comissao"}


def test_the_manuals_contractual_years_are_both_exported_for_january_2019(tmp_path, cli):
    name, january = "montante_ano_contratual", span("2019-01-01", "2019-01-31")
    [body] = (each.values[1] for each in manual_replies() if each.values[0] == name)
    store = Store(tmp_path / "data")
    for number, record in enumerate(records(body, dataset=name)):
        store.put(str(number), january, [record], Folder.plain(DATASETS[name]))
    assert cli("export", "data", name, "--month", "2019-01", "--to", "a.csv").returncode == 0
    assert [row["periodo_referencia_ano"] for row in read_csv("a.csv")] == ["2019", "2018"]


def test_the_reference_says_which_replies_are_published():
    published = {each.values[0] for each in published_replies()} | {"resultado_relatorio"}
    published |= {name for name in DATASETS if name.startswith(("medida_", "montante_"))}
    assert {name for name, each in DATASETS.items() if each.reply_is_published} == published


def test_every_field_in_the_manuals_tables_is_declared():
    declared = [row[0] for d in DATASETS.values() for row in field_rows(d.fields)]
    endings = {name.replace("[].", "_") for name in declared}
    for manual in ("listarMontanteEnergia", "obterPontoMapeado"):
        text = (SHARED / "manuals" / f"{manual}.txt").read_text("utf-8")
        paths = re.findall(r"Response/(?:\w+:montantes/)?\w+:\w+(?:\[\*?\])?/(.*)$", text, re.M)
        assert len(paths) > 30
        for path in paths:
            # Drops the steps that repeat, then predicates, prefixes and constants.
            repeats = r"[\w:]+\[(\*|1|(bov2:)?tipoR[^]]*)\]/"
            plain = re.sub(rf"{repeats}|\[[^]]*\]|\w+: ?|='.*", "", path)
            name = snake_case(re.sub("/+", "/", plain).replace("persona", "pessoa"))
            name = name.replace("versoes_auditoria", "versoes")
            assert name in endings, path
