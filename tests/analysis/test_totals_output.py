"""What people see of the totals: the workbook, CSV, the terminal and errors."""

from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.analysis.stores import (
    connecting,
    read_csv,
    read_sheets,
    span,
)

DAY = "2024-01-01"
JANUARY = DAY, "2024-01-31"


def test_the_workbook_shows_clients_and_points_and_marks_what_is_incomplete(store, cli):
    store.fill("P1", *JANUARY)
    store.register("ponto_medicao", "7", connecting("P1", "88", "=A", cnpj="00070001000100"))
    Path("lista.csv").write_text("Ponto;Cliente\nP1;007\n")
    write = "totals", "data", "--month=2024-01", "--to=mes.xlsx", "--lang=pt-BR"
    assert cli(*write, "--points-file=lista.csv").returncode == 0
    clients, points, _notes = read_sheets("mes.xlsx")
    assert clients[0][0] == "Energia líquida, de 01/01/2024 a 31/01/2024"
    assert clients[3][:6] == ["Cliente", "CNPJ", "Perfil", "Pontos", "Período", "Consumo (MWh)"]
    assert clients[4][:9] == ["=A", "00070001000100", "88", 1, "2024-01", 7.44, 0.744, 10, "sim"]
    assert (points[3][-1], points[4][0], points[4][-1]) == ("Cliente (sua lista)", "P1", "007")
    assert b"FDE0DC" not in ZipFile("mes.xlsx").read("xl/styles.xml")

    store.fail("P2", span(*JANUARY))
    assert "Linhas incompletas: 1 de 2" in cli(*write).stdout
    clients, *_ = read_sheets("mes.xlsx")
    assert "INCOMPLETO (com falha: P2)" in clients[0][0]
    assert [clients[5][index] for index in (0, 5, 8)] == ["(ponto P2)", "", "não"]
    assert b"FDE0DC" in ZipFile("mes.xlsx").read("xl/styles.xml")


def test_the_workbook_warns_of_a_point_that_its_client_lacks(store, cli):
    store.fill("P1", *JANUARY)
    store.register("ponto_medicao", "7", connecting("P1", "88"), connecting("P2", "88"))
    cli("totals", "data", "--month=2024-01", "--to=mes.xlsx", "--lang=pt")
    clients, _points, notes = read_sheets("mes.xlsx")
    assert "avisos da aba Notas" in clients[2][0]
    assert notes[1][0] == "Aviso"
    assert notes[1][1].endswith("não os baixa: P2.")


def test_csv_and_the_terminal(store, cli, monkeypatch):
    store.fill("ABCDEFENTR101", DAY, consumo_ativo=100_000.5)
    store.register("ponto_medicao", "7", connecting("ABCDEFENTR101", "88", "EMPRESA " * 9))
    cli("totals", "data", "--per=day", "--to=dias.csv", "--excel-br")
    [row] = read_csv("dias.csv", delimiter=";")
    assert (row["Period"], row["Consumption (MWh)"], row["Complete"]) == (DAY, "2400,012", "yes")
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli("totals", "data", "--lang=pt").stdout
    assert "2.400,012" in shown
    assert "INCOMPLETO*" in shown
    assert max(map(len, shown.splitlines())) == 80


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--by=perfil", "point or client"),
        ("--per=week", "month or day"),
        ("--sub-tipo=X", "L, B, E, C"),
        ("--to=mes.pdf", ".xlsx or .csv"),
        ("--excel-br", "only with --to FILE.csv"),
        ("--points=P2", "Check the code"),
        ("--month=2099-01", "no hours to total"),
    ],
)
def test_bad_input_is_explained(store, cli, arguments, message):
    store.fill("P1", DAY)
    done = cli("totals", "data", arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
