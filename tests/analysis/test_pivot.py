"""A settlement report's table, exported with its own columns."""

from decimal import Decimal

import duckdb
import pytest

import harvester
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from tests.analysis.stores import Store, read_csv, read_sheets, span

NAME = "resultado_relatorio"
HEADER = ("AGENTE", "CNPJ", "PERFIL", "TOTAL (R$)", "TOTAL (R$)", "=NOTA")
LONG = "12345678901234567.89"
JANUARY = [("A", "12345678000199", "007", "-123.30", "1", "=1+1")] * 2
JANUARY += [("A", "12345678000199", "12", LONG, "", "")]


def put(store, key, month, header, lines):
    about = {"intervalo_inicio": f"{month}-01T00:00:00-03:00", "perfil": "7"}
    cells = (
        [{"coluna": h, "valor": c} for h, c in zip(header, each, strict=True)] for each in lines
    )
    made = [{**about, "linha": n, "valores": each} for n, each in enumerate(cells, 1)]
    store.put(key, span(f"{month}-01", f"{month}-28"), made, Folder.plain(DATASETS[NAME]))


@pytest.fixture
def store(tmp_path):
    """February's version of Q3 has other columns, in another order."""
    store = Store(tmp_path / "data")
    put(store, "81_202401001000_SUM001_Q3", "2024-01", HEADER, JANUARY)
    put(store, "82_202402001000_SUM001_Q3", "2024-02", ("NOVA", "Total (R$)"), [("x", "0.125")])
    put(store, "202401001000_SUM001_Q2", "2024-01", ("PLD",), [("61.07",)])
    return store


def test_parquet_has_exact_numbers_blanks_and_codes(store, cli):
    assert cli("export", "data", NAME, "--table", "sum001/q3", "--to", "a.parquet").returncode == 0
    table = duckdb.read_parquet("a.parquet")
    assert table.columns[6:] == [*HEADER[:4], "TOTAL (R$)_2", "=NOTA", "NOVA"]
    assert [row[5:] for row in table.fetchall()] == [
        (1, "A", "12345678000199", "007", Decimal("-123.30"), 1, "=1+1", None),
        (2, "A", "12345678000199", "007", Decimal("-123.30"), 1, "=1+1", None),
        (3, "A", "12345678000199", "12", Decimal(LONG), None, None, None),
        (1, None, None, None, Decimal("0.125"), None, None, "x"),
    ]


def test_spreadsheets_get_numbers_and_lose_no_digit(store, cli):
    choice = ("export", "data", NAME, "--table", "Q3", "--points", "81")
    assert cli(*choice, "--to", "a.xlsx").returncode == 0
    [[_, first, _, last]] = read_sheets("a.xlsx")
    assert (first[8:10], last[9]) == (["007", -123.3], LONG)
    assert cli(*choice, "--excel-br", "--to", "a.csv").returncode == 0
    first, _, last = read_csv("a.csv", delimiter=";")
    assert (first["TOTAL (R$)"], last["TOTAL (R$)"]) == ("-123,30", LONG.replace(".", ","))
    assert first["'=NOTA"] == "'=1+1"


@pytest.mark.parametrize("choice", [("--flat",), ("--table", "SUM001"), ("--table", "Q9")])
def test_the_choice_must_be_one_stored_table(store, cli, choice):
    done = cli("export", "data", NAME, *choice, "--to", "a.csv")
    assert (done.returncode, "SUM001/Q2, SUM001/Q3" in done.stderr) == (2, True)


def test_a_relation_gives_a_table_too(store):
    assert harvester.relation(store.root, NAME, table="Q2")["PLD"].fetchall() == [
        (Decimal("61.07"),)
    ]
