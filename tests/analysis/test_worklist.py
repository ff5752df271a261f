"""The gaps as a file to send, and as a summary on a terminal."""

import sys

import pytest

from tests.analysis.stores import HIF, read_csv, read_sheets, span

DAY = "2024-01-01"


@pytest.fixture
def book(store):
    for point, changes in {"P1": {3: HIF}, "P2": {1: HIF, 5: None, 6: None}, "P3": {}}.items():
        store.want(point, span(DAY))
        store.fill(point, DAY, changes=changes)
    store.name_client("P2", "=Fábrica")
    meters = [{"codigo": "P2P"}, {"codigo": "P2R"}]
    store.register("ponto_medicao_detalhe", "P2", {"medidores": meters})


def test_the_worklist_has_clients_and_meters_with_the_worst_first(book, cli, tmp_path):
    assert "Wrote 3 gaps" in cli("gaps", "data", "--to", "list.csv").stdout
    worst, *others = read_csv(tmp_path / "list.csv")
    assert worst == {
        "Client": "'=Fábrica",
        "Point": "P2",
        "Meters": "P2P, P2R",
        "Gap": "Absent at CCEE",
        "Reason": "",
        "First hour": "2024-01-01T05:00:00-03:00",
        "Last hour": "2024-01-01T06:00:00-03:00",
        "Hours": "2",
        "Dataset": "medida_final",
    }
    assert [(row["Point"], row["Hours"]) for row in others] == [("P2", "1"), ("P1", "1")]


def test_the_workbook_adds_totals_and_the_columns_of_a_list(book, cli, tmp_path):
    (tmp_path / "points.csv").write_text("Ponto;Cliente\np1;Sul\np2;Norte\n", "utf-8")
    cli("gaps", "data", "--to", "list.xlsx", "--lang", "pt-BR", "--points-file", "points.csv")
    ranges, totals = read_sheets(tmp_path / "list.xlsx")
    assert [row[0] for row in totals[1:]] == ["=Fábrica", "Sul"]
    assert (ranges[0][0], ranges[0][-1], len(ranges)) == ("Cliente", "Cliente (sua lista)", 4)
    assert [(row[1], row[3], row[-1]) for row in totals[1:]] == [
        ("P2", 3, "Norte"),
        ("P1", 1, "Sul"),
    ]


@pytest.mark.parametrize(("is_terminal", "listed"), [(True, 10), (False, 48)])
def test_a_large_result_opens_with_a_summary(store, cli, monkeypatch, is_terminal, listed):
    for point in range(4):
        store.fill(f"ABCDEFGENTR10{point}", DAY, changes=dict.fromkeys(range(0, 24, 2), HIF))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    first, *lines = cli("gaps", "data").stdout.splitlines()
    assert first == "medida_final: 4 points, 48 of 96 hours good; 48 sent as missing."
    assert sum("HIF" in line for line in lines) == listed
    assert not is_terminal or max(map(len, lines)) <= 80
