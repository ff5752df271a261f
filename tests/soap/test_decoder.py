import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvester import limits
from harvester.failures import Cause, Failure
from tests.support.replies import (
    bytewise,
    decode,
    envelope,
    failure_of,
    fault,
    hour,
    measurements,
    records,
)

HOURS = [hour(f"2024-01-01T{n:02}:00:00-03:00", kwh=f"{n}.25") for n in range(12)]
REPLY = measurements(*HOURS)


@pytest.mark.parametrize("chunks", [[REPLY], bytewise(REPLY)], ids=["whole", "bytewise"])
def test_rows_become_typed_records(chunks):
    decoded = records(*chunks)
    assert [record["consumo_ativo"] for record in decoded] == [n + 0.25 for n in range(12)]
    assert decoded[3] == {
        "periodo_fim": "2024-01-01T03:00:00-03:00",
        "ponto_medicao_codigo": "P1",
        "status": "HCC",
        "consumo_ativo": 3.25,
    }


@given(st.lists(st.integers(0, len(REPLY)), max_size=8).map(sorted))
def test_any_chunking_gives_the_same_rows(cuts):
    chunks = [REPLY[a:b] for a, b in zip([0, *cuts], [*cuts, len(REPLY)], strict=True)]
    assert records(*chunks) == records(REPLY)


def test_every_truncation_is_an_error():
    assert {failure_of(REPLY[:end]).cause for end in range(len(REPLY))} == {Cause.GARBLED}


@settings(max_examples=300)
@given(
    st.sampled_from([REPLY, fault(3001), fault(2001)]),
    st.integers(0, len(REPLY)),
    st.integers(0, 30),
    st.binary(max_size=4) | st.sampled_from([b"&x;", b"<a>", b"<x:y/>", b"<!--", b"<a/>", b"&#0;"]),
)
def test_mutated_xml_gives_rows_or_a_failure(reply, at, removed, inserted):
    at %= len(reply)
    try:
        decoded = decode(reply[:at], inserted + reply[at + removed :])
    except Failure as failure:
        assert failure.message
    else:
        assert decoded.rows == sum(len(block.lines()) for block in decoded.blocks) <= len(HOURS)


@pytest.mark.parametrize(
    "body",
    [
        b"<html><body>Manutencao</body></html>",
        b"<!DOCTYPE html><html><br></html>",
        envelope(""),
        envelope("<m:listarPLDResponse/>"),
        REPLY.replace(b"BM/v1", b"BM/v9"),
        REPLY.replace(b"m:medidas", b"m:resultados"),
        REPLY.replace(b"m:medida>", b"h:medida>", 2),
        measurements(hour(kwh="1,5")),
        measurements(hour(point="&undefined;")),
    ],
)
def test_anything_but_the_expected_response_is_garbled_not_empty(body):
    assert failure_of(body).cause is Cause.GARBLED


@pytest.mark.parametrize(
    "body", [measurements(), envelope("<m:listarMedidaResponse/>"), fault(3001)]
)
def test_no_data(body):
    assert decode(body).rows == 0


def test_a_dtd_is_refused_and_its_entities_are_never_read(tmp_path):
    (secret := tmp_path / "secret").write_text("SECRET")
    doctype = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'.encode()
    assert "DTD" in failure_of(doctype + measurements(hour(point="&e;"))).message


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (fault(4001), Cause.DENIED),
        (fault(9999, namespace="FM/v2"), Cause.UNAVAILABLE),
        (fault(2003), Cause.QUOTA),
        (fault(2001, "Usuario ou senha invalidos"), Cause.LOGIN),
        (fault(2001, "Usu&#225;rio n&#227;o pode usar o c&#243;digoPerfilAgente"), Cause.PROFILE),
        (fault(2001, "Acesso Negado"), Cause.FORBIDDEN),
        (fault(3006), Cause.REFUSED),
        (fault(7777), Cause.REFUSED),
    ],
)
def test_a_fault_is_judged_by_its_code_and_keeps_its_transaction(body, cause):
    failure = failure_of(*bytewise(body))
    assert (failure.cause, failure.transaction_id) == (cause, f"tx-{failure.code}")


def test_a_fault_with_no_detail_is_judged_by_its_faultcode():
    body = envelope('<s:Fault xmlns=""><faultcode>Server.1001</faultcode></s:Fault>')
    assert failure_of(body).cause is Cause.UNAVAILABLE


def test_absent_and_nil_are_never_zero_and_non_finite_numbers_are_kept_as_text():
    more = '<geracaoAtiva xsi:nil="true"/><geracaoReativo>1.2E-4</geracaoReativo><subTipo/>'
    [record] = records(measurements(hour(kwh="INF", more=more)))
    assert record.keys().isdisjoint({"geracao_ativa", "consumo_ativo", "sub_tipo"})
    assert (record["geracao_reativo"], record["consumo_ativo_texto"]) == (0.00012, "INF")


def test_undeclared_elements_are_kept_and_never_take_a_declared_name():
    more = (
        "<novoCampo><codigoIP>007</codigoIP></novoCampo><status>HEC</status>"
        "<notas><nota><texto>a</texto></nota><nota><texto>b</texto></nota></notas>"
        "<consumo><ativo>9</ativo></consumo><perfil>77</perfil>"
    )
    reply = decode(measurements(hour(more=more)))
    [record] = reply.blocks[0].records()
    assert record["novo_campo_codigo_ip"] == "007"
    assert record["notas"] == [{"texto": "a"}, {"texto": "b"}]
    assert (record["status"], record["status_2"], record["consumo_ativo"]) == ("HCC", "HEC", 1.5)
    assert "perfil" not in record
    assert {"9", "77"} < {value for value in record.values() if isinstance(value, str)}
    assert "novo_campo_codigo_ip" in reply.undeclared


def test_formulas_survive_byte_for_byte_in_latin_1():
    row = "<expressaoContabil><formula> A&lt;B &amp;\n\tGERAÇÃO </formula></expressaoContabil>"
    body = "<m:{0}><m:{1}>{2}</m:{1}></m:{0}>".format(
        "listarExpressaoContabilResponse", "expressoesContabeis", row
    )
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + envelope(body, version=2).decode()
    decoded = records(*bytewise(text.encode("latin-1")), dataset="expressao_contabil")
    assert decoded == [{"formula": " A<B &\n\tGERAÇÃO "}]


@pytest.mark.parametrize(
    "rows",
    [
        hour(more="<a>" * 40 + "</a>" * 40),
        hour(more="<a>" * 5_000),
        hour(more="<a/>" * (limits.MAX_ROW_BYTES // 3)),
        "<m:medida><status>HE</status></m:medida>" * (limits.MAX_REPLY_ROWS + 10),
    ],
    ids=["nested", "nested-past-the-parser", "one-huge-row", "too-many-rows"],
)
def test_limits(rows):
    assert failure_of(measurements(rows)).cause is Cause.TOO_LARGE
