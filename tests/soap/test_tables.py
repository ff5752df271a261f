"""A report's lines, from their quoted text to cells under headings."""

import pytest

from harvester.failures import Cause, Failure
from harvester.soap.tables import split_cells
from tests.support.replies import decode, envelope, records


def table(header, *lines):
    values = "".join(f"<valor>{line}</valor>" for line in lines)
    content = f"<cabecalho>{header}</cabecalho><valores>{values}</valores>"
    return f"<resultadoRelatorio>{content}</resultadoRelatorio>"


def reply(*tables):
    name = "m:listarResultadoRelatorioResponse"
    return envelope(f"<{name}><m:resultados>{''.join(tables)}</m:resultados></{name}>", version=2)


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("'007','','-1.50'", ["007", "", "-1.50"]),
        ("'',''", ["", ""]),
        ("'a, b',' c '", ["a, b", " c "]),
        ("\n 'a', 'b'\n", ["a", "b"]),
        ("'D''AVILA','x'',''y'", ["D'AVILA", "x','y"]),
        ("'D'AVILA','','1'", ["D'AVILA", "", "1"]),
    ],
)
def test_cells_are_kept_as_sent(line, cells):
    assert split_cells(line) == cells


def test_rows_are_lines_and_equal_ones_all_stay():
    body = reply(table("'A','A'", "'1','2'", "'1','2'"), table("'B'", "''"), table("'C'"))
    assert decode(body, dataset="resultado_relatorio").rows == 3
    twice = [{"coluna": "A", "valor": "1"}, {"coluna": "A", "valor": "2"}]
    assert records(body, dataset="resultado_relatorio") == [
        {"linha": 1, "valores": twice},
        {"linha": 2, "valores": twice},
        {"linha": 3, "valores": [{"coluna": "B", "valor": ""}]},
    ]


@pytest.mark.parametrize("line", ["'1'", "'1','2','3'", "'1',2", "'1','2", "'x'',''y'", ""])
def test_a_line_that_does_not_match_its_header_fails_the_reply(line):
    with pytest.raises(Failure) as caught:
        decode(reply(table("'A','B'", "'1','2'", line)), dataset="resultado_relatorio")
    assert caught.value.cause is Cause.BAD_TABLE
