"""Lists of codes are read as they are really saved, and refused with a reason when unclear."""

import codecs
import contextlib
import datetime
import os
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harvester.config import lists
from harvester.config.codes import clean_code
from harvester.config.lists import read_list, tables, workbooks
from harvester.config.lists.headings import kind_named_by
from harvester.config.text import decode_text
from harvester.errors import ConfigError

XLS = Path(__file__).parent / "lists" / "pontos.xls"
TWO_POINTS = [("P1", None), ("P2", None)]
WITH_PROFILES = [("P1", "501"), ("P2", "77")]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="lista.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(adjust=lambda sheet: None, **sheets):
        """`adjust` is given the last sheet."""
        path = tmp_path / "lista.xlsx"
        with xlsxwriter.Workbook(path) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            adjust(sheet)
        return path

    return save


def refusal(path, kind="points"):
    with pytest.raises(ConfigError) as caught:
        read_list(path, kind)
    assert str(path) in str(caught.value)
    return str(caught.value)


# Encodings


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_decoding_removes_nothing_but_the_mark(encoding):
    text = " Medição €\t\r\n\n"
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("Medição".encode() + b" # pre\xe7o \x96", "Medição # preço \u2013"),
        (b"\xa0" + "é".encode(), "\xa0é"),
        ("MAÇÃ\xa0JOSÉ\u201d".encode("cp1252"), "MAÇÃ\xa0JOSÉ\u201d"),
    ],
)
def test_a_stray_byte_garbles_no_accent(data, text):
    assert decode_text(data) == text


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"\0" * 8, codecs.BOM_UTF16_LE + b"a", b"\x81"]
)
def test_binary_data_is_not_text(data):
    with pytest.raises(ValueError, match="binary"):
        decode_text(data)


# Codes and headings


@pytest.mark.parametrize(
    ("kind", "value", "code"),
    [
        ("points", "\u200b\u00a0ceabcd13,8-01 ", "CEABCD13,8-01"),
        ("points", "a/b c.d", "A/B C.D"),
        ("meters", 12, "12"),
        ("profiles", 501, "501"),
        ("profiles", 501.0, "501"),
        ("assets", "501.0", "501"),
        ("agents", "501,00", "501"),
        ("contracts", "00501", "00501"),
        ("profiles", "1.002", "1002"),
        ("profiles", "1.000,00", "1000"),
        ("contracts", "1.000.000", "1000000"),
    ],
)
def test_codes_are_cleaned(kind, value, code):
    assert clean_code(kind, value) == code


@pytest.mark.parametrize(
    ("kind", "value", "reason"),
    [
        ("points", " ", "empty"),
        ("points", "P" * 61, "too long"),
        ("points", "P\x001", "U.0000"),
        ("points", "P\uffff", "U.FFFF"),
        ("points", datetime.date(2024, 1, 1), "not a code"),
        ("profiles", True, "not a code"),
        ("profiles", "1" * 19, "18"),
        ("assets", -1, "digits only"),
        ("assets", 1.5, "digits only"),
        ("assets", float("nan"), "digits only"),
        ("assets", "²", "digits only"),
        ("assets", "1,234", "ambiguous.*1234"),
        ("assets", "1.23", "digits only"),
        ("assets", "1.000", "ambiguous.*1000"),
        ("assets", "1,23E+17", "rounded"),
        ("assets", 1e17, "rounded"),
    ],
)
def test_bad_codes_are_refused_with_the_reason(kind, value, reason):
    with pytest.raises(ValueError, match=reason):
        clean_code(kind, value)


@pytest.mark.parametrize(
    ("kind", "headings"),
    [
        ("points", "Ponto de Medição|CÓDIGO DO PONTO|ponto_medicao_codigo|Metering points|point"),
        ("profiles", "Código Perfil|PERFIL|Perfil do Agente|codigoPerfilAgente|Perfis|profile_id"),
        ("profiles", "COD_PERF_AGENTE|Cód. Perf.|Perf. Agente"),
        (None, "Perf. (%)|Performance|SIGLA_PERF_AGENTE"),
        ("meters", "medidor|Cód. Medidor|Meters"),
        ("contracts", "Contratos|Nº do contrato"),
        ("assets", "ativo|Número do Ativo"),
        ("parcels", "parcela|Código da Parcela de Usina"),
        ("agents", "agente|Agent code"),
        ("any", "Código|Código SCDE|code"),
        (None, "Nome do Ponto|Sigla do Perfil|Tipo de Medidor|PONTO01|Nº|CNPJ do Agente"),
    ],
)
def test_headings_name_their_kind(kind, headings):
    assert {kind_named_by(heading) for heading in headings.split("|")} == {kind}


# Text files


@pytest.mark.parametrize(
    "text",
    [
        "P1\nP2",
        " p1 \r\n\r\nP2\r\nP1\r\n\x1a",
        "P1\rP2\r",
        "# os meus, de 2024\nP1\n#P3\nP2\n",
        "P1,\nP2,\n",
        "P1;Usina\nP2;Loja\n",
        "Carteira, em 2024\n\nCódigo\nP1\nP2\nTotal: 2\n",
        "Pontos\nNome do Ponto;Ponto;Sigla do Perfil\nUFV1;P1;ACME\nUFV2;P2;ACME\n",
        "ID,Ponto,Código\n1,Usina,P1\n2,Loja,P2\n",
        "#;Ponto\n#1;P1\n#2;P2\nTotal;2\n",
        "Ponto\nP1\nPonto\nP2\n",
        'Loja;Ponto\n#Norte;P1\n# a "conferir\nSul;P2\n',
        "Início;Ponto\n01/01/2024;P1\n########;P2\n",
        "# antes;P9\nPonto;Perfil\nP1;\n#P3;501\nP2;\n",
        ",Ponto\n1,P1\n0,P2\n",
        "Perfil;ACME\nID;Ponto\n17;P1\n18;P2\n",
        "Ponto;Nome do Ponto;Medidor do ponto;kWh;Perf. (%)\nP1;UFV1;P1R;500;98\nP2;Sul;P2R;7;9\n",
        "Ponto;Nome\nP1;Usina;01234567000189;Total;2\nP2;Loja;;UFV1\nTotal;;2\n",
        "Ponto;Nome\nP1;Usina, S.A.\n;falta conferir\nP2;Loja\n",
        "Origem de Dados da Coleta\nAgente;ACME\nPeríodo;01/01/2024 a 31/01/2024\n"
        "Ponto de Medição;Data;Hora\nP1;01/01/2024;1\nP1;01/01/2024;2\nP2;01/01/2024;1\n",
    ],
)
def test_points_are_found(saved, text):
    assert read_list(saved(text), "points") == TWO_POINTS


@pytest.mark.parametrize(
    "text",
    [
        "ponto,perfil\nP1,501\nP2,77\n",
        "PERFIL\tPonto\n501.0\tP1\n77,0\tP2\n",
        "sep=;\nponto;perfil\nP1;501\nP2;77\n",
        '"Nome", "Ponto", "Perfil"\n"a;\nb", "P1", "501"\n"c,d", "P2", "77"\n',
        ";;\n;Ponto;Perfil\n;P1;\n;P2;77\n;P1;501\n;P2;\n",
        "P1,501\nP2,77\n",
        "501;P1\n77;P2\n",
        "Ponto de Medição;;Perfil\nCódigo;Nome;\nP1;Usina;501\nP2;Loja;77\n",
        "Ponto;;Perfil;\nCódigo;Nome;Sigla;Código\nP1;Usina;A;501\nP2;Loja;B;77\n",
        "Ponto;Perfil\nP1;501;1500\nP2;77;900\n",
    ],
)
def test_each_row_has_its_profile(saved, text):
    assert read_list(saved(text.encode("utf-16")), "points") == WITH_PROFILES


@pytest.mark.parametrize(
    "text",
    [
        "Ponto\nCEABCD13,8-01\n",
        '"Ponto"\nCEABCD13,8-01\n',
        "CEABCD13,8-01\nP1\n",
        '"CEABCD13,8-01"\n',
        "CEABCD13,8-01;Usina\n",
    ],
)
def test_a_comma_stays_in_its_code_where_the_file_shows_it(saved, text):
    assert read_list(saved(text), "points")[0] == ("CEABCD13,8-01", None)


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("contracts", "Contrato;Perfil\n007;501\nTotal;\n", [("007", "501")]),
        ("contracts", "ID;Número CliqCCEE\n41;9001\n", [("9001", None)]),
        ("contracts", "Contrato;Perfil\n;Código\n9001;501\n", [("9001", "501")]),
        ("contracts", "Contrato;Valor do Contrato\n9001;5000\n", [("9001", None)]),
        ("assets", "Cód. Ativo Med.;Ativo\n987;1\n988;0\n", [("987", None), ("988", None)]),
        ("agents", "Código;Nome\n1;ACME\n", [("1", None)]),
        ("assets", "Ativo\n987,0\n", [("987", None)]),
        ("agents", "Agente;ACME\nCódigo;Nome\n12;ACME\n", [("12", None)]),
        ("profiles", "Ponto;Perfil\nP1;501\nP2;501\n", [("501", None)]),
        ("meters", "Ponto;Medidor\nP1;P1R\n", [("P1R", None)]),
        ("points", "Ponto\nab c/d.01\nPONTO-2001\n", [("AB C/D.01", None), ("PONTO-2001", None)]),
    ],
)
def test_each_kind_finds_its_column(saved, kind, text, expected):
    assert read_list(saved(text), kind) == expected


@pytest.mark.parametrize(
    ("kind", "text", "row", "cause"),
    [
        ("points", "CEABCD13,8-01\n", 1, "double quotes"),
        ("points", "P1\nCEABCD13,8\n", 2, "double quotes"),
        ("points", "CEABCD13,8\n", 1, "double quotes"),
        ("points", "Ponto\nP1,501\n", 2, "comma"),
        ("points", "Ponto,Perfil\nCEABCD13,8,501\n", 2, "comma"),
        ("points", "Ponto,Nome\nCEABCD13,8-01\n", 2, "comma"),
        ("points", "Unidade\nP1\n", 1, "known header"),
        ("points", "Coluna1\nP1\n", 1, "known header"),
        ("points", "LOTE 1\nP1\n", 1, "known header"),
        ("points", "Nome do Ponto\nUFV1\n", 1, "known header"),
        ("points", "501\n502\n", 1, "code of points"),
        ("points", "P1\n\nGerado em 01/02/2024\n", 3, "note"),
        ("points", "Ponto\nP1\n#N/D\n", 3, "note"),
        ("points", "P1\nPonto\nP2\n", 1, "above the header"),
        ("points", "Ponto;Perfil\n;501\n", 2, "empty"),
        ("points", "Ponto;Perfil\nP1;ACME\n", 2, "profile 'ACME'"),
        ("points", "Ponto;Perfil\nP1;501\nP2;77\np1;502\n", 4, "501 in row 2"),
        ("points", "Ponto;Código do Ponto\nP1;P2\n", 1, "could both"),
        ("points", "Ponto;Perfil;Código Perfil\nP1;501;502\n", 1, "could both"),
        ("points", "Ponto;Perfil Conectante\nP1;501\n", 1, "may hold the profiles"),
        ("points", "Pontos\nP1;501\n", 2, "no heading"),
        ("points", ";Ponto\n1001;P1\n1002;P2\n", 2, "no heading"),
        ("points", "Ponto,Nome,\nP1,Usina,\nP2,Loja,501\n", 3, "no heading"),
        ("points", "Ponto;;\nP1;;P2\n", 2, "no heading"),
        ("points", "Ponto;Ponto 2\nP1;P2\n", 2, "second column"),
        ("contracts", "Contrato;Contrato 2\n9001;9002\n", 2, "second column"),
        ("points", "Ponto;Perf. Vendedor\nP1;501\n", 1, "may hold the profiles"),
        ("points", "Local;Perfil\nPonto;Código\nP1;501\n", 2, "may hold the profiles"),
        ("contracts", "ID;Registro\n1;9001\n2;9002\n", 1, "row numbers"),
        ("assets", "Registro;Ativo\n987;1\n988;0\n", 1, "flag"),
        ("assets", "Usina;Ativo\nSul;1\nNorte;0\n", 1, "flag"),
        ("points", "Ponto\nP1;P100\n", 2, "no heading"),
        ("points", "2;P1\n3;P2\n", 1, "ambiguous"),
        ("points", "P1;P2\n", 1, "ambiguous"),
        ("points", "1;P1\n2;P2\n", 1, "ambiguous"),
        ("points", 'Ponto;Nome\nP1;"Usina\nP2;Loja\n', 2, "quotation mark"),
        ("points", "Medidor\nP1R\n", 1, "list of meters"),
        ("assets", "Código;Contrato\n1;2\n", 1, "list of contracts"),
        ("agents", "Perfil\n501\n", 1, "list of profiles"),
        ("assets", "987;501\n", 1, "ambiguous"),
        ("assets", "Ativo\n1.000\n", 2, "ambiguous"),
        ("assets", "Nome;Ativo\nUsina;987\nTotal;1\n", 3, "a total"),
    ],
)
def test_an_unclear_file_names_the_row_and_the_cause(saved, kind, text, row, cause):
    message = refusal(saved(text), kind)
    assert f", row {row}:" in message
    assert cause in message


@settings(deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([*'\n\n;,\t"# ', "Ponto", "Perfil", "P1", "501", "Total", "sep="])))
def test_any_text_is_read_or_refused(saved, pieces):
    for kind in ("points", "profiles"):
        with contextlib.suppress(ConfigError):
            assert read_list(saved("".join(pieces)), kind)


# Workbooks


def test_formats_are_told_by_content(saved, workbook):
    expected = [("ABCDEFENTR101", "501"), ("CEABCD13,8-01", "1234")]
    assert read_list(saved(XLS.read_bytes(), "xls.csv"), "points") == expected
    xlsx = workbook(Pontos=[["P1", 501], ["P2", 77]]).read_bytes()
    assert read_list(saved(xlsx, "xlsx.txt"), "points") == WITH_PROFILES
    assert read_list(saved("P1\nP2", "text.xls"), "points") == TWO_POINTS


def test_the_sheet_with_the_list_is_used(workbook):
    path = workbook(
        Capa=[["Pontos de Medição"], ["Preencha a outra aba"]],
        Vazia=[],
        Notas=[["Rever P3 em março"], ["P1", "UFV1", 1500], ["Feito por Ana"]],
        Medidores=[["Medidor"], ["P1R"]],
        Lista=[[], [None, "Ponto"], [None, "P1"], [None, "P2"]],
        Igual=[["P2"], ["P1"]],
        Oculta=[["Ponto"], ["P3"]],
        adjust=lambda sheet: sheet.hide(),
    )
    assert read_list(path, "points") == TWO_POINTS


@pytest.mark.parametrize("other", [[["Ponto"], ["P2"]], [["P2"]]])
def test_sheets_that_differ_are_ambiguous(workbook, other):
    assert "'Sul' and 'Norte'" in refusal(workbook(Sul=[["Ponto"], ["P1"]], Norte=other))


@pytest.mark.parametrize(
    ("kind", "first", "other"),
    [
        ("points", [["Ponto"], ["P1"]], [["Pontos Norte", "Perfil"], ["P2", 501]]),
        ("points", [["Ponto"], ["P1"]], [["Usina", "P1"], ["Loja", "P2"]]),
        ("contracts", [["Contrato"], [9001]], [["Nome", "Contratos Norte"], ["Loja", 9002]]),
    ],
)
def test_codes_on_another_sheet_are_not_left_behind(workbook, kind, first, other):
    message = refusal(workbook(Sul=first, Norte=other), kind)
    assert "sheet 'Norte', row 2:" in message
    assert "sheet 'Sul' lacks it" in message


@pytest.mark.parametrize(("cell", "refused"), [("A3", True), ("B2", True), ("C2", False)])
def test_a_formula_with_no_saved_value_is_not_an_empty_cell(workbook, cell, refused):
    def add_formula(sheet):
        sheet.write_formula(cell, "=D1", None, "")

    path = workbook(Lista=[["Ponto", "Perfil", "kWh"], ["P1"]], adjust=add_formula)
    if refused:
        assert f"row {cell[1]}: a formula has no saved value" in refusal(path)
    else:
        assert read_list(path, "points") == [("P1", None)]


def test_a_formula_that_gave_empty_text_is_an_empty_cell(workbook, saved):
    def add_formula(sheet):
        sheet.write_formula("B2", "=D1", None, "blank")

    copy = saved(b"", "copy.xlsx")
    path = workbook(Lista=[["Ponto", "Perfil"], ["P1"]], adjust=add_formula)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b">blank<", b"><"))
    assert read_list(copy, "points") == [("P1", None)]


def test_a_merged_profile_covers_its_rows(workbook):
    def merge(sheet):
        sheet.merge_range("B2:B3", 501, None)

    path = workbook(Lista=[["Ponto", "Perfil"], ["P1"], ["P2"]], adjust=merge)
    assert read_list(path, "points") == [("P1", "501"), ("P2", "501")]


def test_a_failed_lookup_is_not_an_empty_profile(workbook):
    def fail(sheet):
        sheet.write_formula("B3", "=NA()", None, "#N/A")

    path = workbook(Lista=[[], ["Ponto", "Perfil"], ["P1"]], adjust=fail)
    assert "sheet 'Lista', row 3: the profile '#N/A'" in refusal(path)


@pytest.mark.parametrize(("cell", "cause"), [(True, "digits only"), (10**17 + 1, "rounded")])
def test_a_cell_that_only_resembles_a_number_is_refused(workbook, cell, cause):
    assert cause in refusal(workbook(Lista=[["Contrato"], [cell]]), "contracts")


# Unusable files and limits


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Ponto;Perfil\n;\n", "empty"),
        (b"\x00\x01\x02", "binary"),
        (b"<html><table><tr><td>P1", "HTML"),
        (b"PK\x03\x04 cut short", "damaged"),
        (XLS.read_bytes()[:700], "damaged"),
    ],
    ids=["empty", "header only", "binary", "html", "cut xlsx", "cut xls"],
)
def test_unusable_content_is_refused(saved, content, cause):
    assert cause in refusal(saved(content))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    assert "a pipe" in refusal(tmp_path / "fifo")


@pytest.mark.parametrize(
    ("module", "limit", "unit"),
    [
        (tables, "MAX_FILE_BYTES", "MB"),
        (tables, "MAX_ROWS", "rows"),
        (tables, "MAX_CELLS", "cells"),
        (lists, "MAX_CODES", "codes"),
    ],
)
def test_text_past_a_limit_is_refused(saved, monkeypatch, module, limit, unit):
    monkeypatch.setattr(module, limit, 2)
    assert f"{unit}." in refusal(saved("P1\nP2\nP3\n"))


def test_an_endless_line_is_refused(saved):
    assert "row 2: it is longer" in refusal(saved("Ponto\n" + "P1," * 10_000))


def test_one_wide_row_counts_for_every_row(saved):
    assert "cells." in refusal(saved("P1" + ";x" * 5_000 + "\nP2" * 1_000))


def test_a_workbook_that_unzips_too_far_is_refused(workbook, monkeypatch):
    path = workbook(Lista=[["P1"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 1_000_000)
    monkeypatch.setattr(workbooks, "MAX_UNZIPPED_BYTES", 1_000_000)
    assert "unzips" in refusal(path)


def test_an_enormous_sheet_is_refused(saved, workbook):
    far_corner = workbook(Lista=[["P1"]], adjust=lambda sheet: sheet.write("XFD400", "x"))
    assert "6,553,600 cells" in refusal(far_corner)

    used, claimed = (struct.pack("<IIHH", 0, rows, 0, 2) for rows in (5, 3_000_000))
    assert "6,000,000 cells" in refusal(saved(XLS.read_bytes().replace(used, claimed)))


def test_cnpjs_are_read_however_written_and_ignored_in_other_lists(saved):
    written = ("12.345.678/0001-99", "1234567000199", "12abc34501de35")
    path = saved("Código;CNPJ\n" + "".join(f"{70 + n};{each}\n" for n, each in enumerate(written)))
    cnpjs = [listed.code for listed in read_list(path, "cnpjs")]
    assert cnpjs == ["12345678000199", "01234567000199", "12ABC34501DE35"]
    assert [listed.code for listed in read_list(path, "agents")] == ["70", "71", "72"]
