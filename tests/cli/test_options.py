"""What every command shares: the default config, months, lists, formats and languages."""

import json
from datetime import date
from pathlib import Path

import pytest

from harvester.arguments import format_of, select
from harvester.datasets.request import KeyKind
from harvester.errors import ConfigError
from tests.support.site import job

FORMATS = {"csv": ".csv", "xlsx": ".xlsx", "scde": ".xlsx"}


@pytest.fixture
def harvested(site):
    site.configure(job(start="2024-01-31", end="2024-02-01", points=["P1", "P2", "AB13,8-01"]))
    assert site.harvest().complete
    return site


def test_the_config_is_the_default_and_stands_for_its_store(harvested, cli):
    assert "up to date" in cli("run").stdout
    for name in ("status", "verify", "gaps", "revisions"):
        by_folder = cli(name, "data", "--json")
        assert by_folder.returncode == 0
        assert cli(name, "--json").stdout == by_folder.stdout
        assert cli(name, harvested.config, "--json").stdout == by_folder.stdout


@pytest.mark.parametrize("line", ["run", "plan", "status", "status harvester.toml"])
def test_a_missing_config_is_named(cli, line):
    done = cli(*line.split())
    assert done.returncode == 2
    assert "harvester.toml" in done.stderr


def test_a_month_and_a_list_narrow_a_command(harvested, cli):
    Path("lista.csv").write_text("Ponto;Cliente\np2;Fábrica\nAB13,8-01;Loja\n", "cp1252")
    narrowed = ("--month", "02/2024", "--points-file", "lista.csv")
    points = json.loads(cli("gaps", *narrowed, "--json").stdout)["points"]
    assert [point["point"] for point in points] == ["AB13,8-01", "P2"]
    done = cli("export", "harvester.toml", "medida_final", *narrowed, "--to", "fev.CSV")
    assert "Wrote 48 rows" in done.stdout


def test_no_command_writes_over_the_list_that_it_reads(harvested, cli):
    Path("lista.csv").write_text("Ponto\nP1\n")
    same = "--month=02/2024", "--points-file=lista.csv", f"--to={Path('lista.csv').absolute()}"
    for line in ("totals", "gaps", "revisions", "export data medida_final", "fetch medida_final"):
        done = cli(*line.split(), *same)
        assert (done.returncode, Path("lista.csv").read_text()) == (2, "Ponto\nP1\n"), line
        assert "would replace your list" in done.stderr


@pytest.mark.parametrize("month", ["2024-02", "02/2024", "2/2024", " 2024/2", "202402", "02-2024"])
def test_a_month_is_all_its_days(month):
    assert select(month=month).span == (date(2024, 2, 1), date(2024, 2, 29))


@pytest.mark.parametrize("month", ["13/2024", "2024-00", "02/24", "2024", "20241", "", "1900-01"])
def test_what_is_no_month_is_refused(month):
    with pytest.raises(ConfigError, match=r"^month: "):
        select(month=month)


def test_a_month_cannot_go_with_a_day():
    with pytest.raises(ConfigError, match="one or the other"):
        select(month="2024-02", end="2024-02-10")


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Ponto\nP1\n", {}),
        ("Título\nCNPJ;Ponto;Perfil;Nota\n0012;p1;501;\nTotal;1\n", {"CNPJ": "0012", "Nota": ""}),
        ("Ponto;Cliente\nP1;Ana\nP1;Bia\nP1;Ana\n", {"Cliente": "Ana / Bia"}),
        ("Ponto;Nome;Nome;\nP1;a;b;c\n", {"Nome": "a", "Nome (3)": "b", "(4)": "c"}),
        ("P1;Loja\n", {"(2)": "Loja"}),
    ],
)
def test_the_other_columns_of_a_list_are_labels(tmp_path, text, labels):
    (path := tmp_path / "lista.csv").write_text(text, "utf-8")
    selection = select(["P9"], points_file=path)
    assert (selection.points, selection.labels) == (("P9", "P1"), {"P1": labels})


@pytest.mark.parametrize(
    ("kind", "text"),
    [("contracts", "Contrato\n77"), ("meters", "Medidor\nP1P"), ("meters", "Ponto\nP1")],
)
def test_a_list_holds_the_kind_of_code_that_the_folder_does(tmp_path, kind, text):
    (path := tmp_path / "lista.csv").write_text(text)
    assert select(points_file=path, kind=KeyKind(kind)).points == (text.split()[1],)


@pytest.mark.parametrize(
    ("name", "given", "chosen"),
    [("a.XLSX", None, "xlsx"), ("a.xlsx", "scde", "scde"), ("a.2024", "csv", "csv")],
)
def test_the_extension_implies_the_format(name, given, chosen):
    assert format_of(Path(name), FORMATS, given) == chosen


@pytest.mark.parametrize(
    ("name", "given"), [("a", None), ("a.xls", None), ("a.xlsx", "csv"), ("a.csv.gz", "csv")]
)
def test_a_name_that_contradicts_the_format_is_refused(name, given):
    with pytest.raises(ConfigError, match=r"\.csv"):
        format_of(Path(name), FORMATS, given)


def test_the_report_takes_a_language_tag_and_only_a_page(harvested, cli):
    assert cli("report", "--to", "r.html", "--lang", "pt-BR").returncode == 0
    assert 'lang="pt' in Path("r.html").read_text("utf-8")
    assert cli("report", "--to", "r.html", "--lang", "es").returncode == 2
    assert (cli("report", "--to", "r.pdf").returncode, Path("r.pdf").exists()) == (2, False)
