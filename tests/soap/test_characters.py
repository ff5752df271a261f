"""One bad character costs that character, and a cut reply is still never accepted."""

import codecs

import pytest

from harvester.failures import Cause
from tests.support.replies import bytewise, decode, failure_of, hour, measurements, records

DECLARATION = '<?xml version="1.0" encoding="{}"?>'
TEXT = measurements(hour(point="AÇÃO")).decode()


def named(name):
    rows = [hour(more=f"<nome>{each}</nome>") for each in ("A", "A@B", "C")]
    return measurements(*rows).replace(b"@", name)


@pytest.mark.parametrize(
    ("sent", "read", "bad"),
    [
        *((each, "\ufffd", 1) for each in (b"&#x1A;", b"&#26;", b"&#0;", b"&#xD800;", b"&#xFFFF;")),
        *(
            (each, "\ufffd", 1)
            for each in (b"&#x110000;", b"\x1a", b"\0", b"\xe7", b"\xef\xbf\xbe")
        ),
        (b"&", "&", 1),
        (b"&#xE7;&#9;&#x1F600;&amp;", "ç\t😀&", 0),
        (b"<![CDATA[>&#x1A;&]]>", ">&#x1A;&", 0),
    ],
)
def test_a_bad_character_costs_only_itself(sent, read, bad):
    data = named(sent)
    for chunks in ([data], bytewise(data)):
        reply = decode(*chunks, batch_characters=1)
        names = sorted(name for block in reply.blocks for name in block.column("nome"))
        assert (names, reply.bad_characters) == (["A", f"A{read}B", "C"], bad)


def test_a_damaged_number_or_code_is_never_read_as_another():
    assert failure_of(measurements(hour(kwh="1&#x1A;5"))).cause is Cause.GARBLED
    assert records(measurements(hour(point="P\x1a1")))[0]["ponto_medicao_codigo"] == "P\ufffd1"


def test_no_repair_completes_a_cut_reply():
    data = named(b"&#x1A;\x1a")
    assert {failure_of(data[:end], b"\x1a").cause for end in range(len(data))} == {Cause.GARBLED}


@pytest.mark.parametrize(
    "data",
    [
        f"\r\n {DECLARATION.format('UTF-8')}{TEXT}\r\n\0".encode(),
        f"\ufeff\n{DECLARATION.format('UTF-8')}{TEXT}".encode(),
        f"\n\ufeff{DECLARATION.format('UTF-8')}{TEXT}".encode(),
        f"\n{DECLARATION.format('ISO-8859-1')}{TEXT}".encode("latin-1"),
        codecs.BOM_UTF16_BE + f"{DECLARATION.format('UTF-16')}{TEXT}".encode("utf-16-be"),
        f"{DECLARATION.format('UTF-16')}{TEXT}".encode("utf-16-le"),
        f"{DECLARATION.format('UTF-16')}{TEXT}".encode(),
    ],
    ids=["padded", "BOM", "late BOM", "Latin-1", "UTF-16", "UTF-16, no BOM", "UTF-16 in name only"],
)
def test_what_comes_before_the_document_is_read_past(data):
    for chunks in ([data], bytewise(data)):
        assert records(*chunks)[0]["ponto_medicao_codigo"] == "AÇÃO"


@pytest.mark.parametrize("encoding", ["klingon", "zlib"])
def test_an_unknown_encoding_is_named(encoding):
    assert encoding in failure_of((DECLARATION.format(encoding) + TEXT).encode()).message
