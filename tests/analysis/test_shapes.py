"""The flat shape and the `points` table."""

import json
from datetime import date, datetime

import pytest

import harvester
from harvester.analysis.submarkets import submarket_of
from tests.analysis.stores import HIF, connecting, prices, read_csv, read_sheets, rows, span

DAY = "2024-01-01"


def flat(store, name="medida_final", **chosen):
    return harvester.relation(store.root, name, flat=True, **chosen)


def test_each_hour_comes_once_as_its_best_row(store, cli):
    inspected = {"tipo_medicao": "INSPECAO", "consumo_ativo": 12.0}
    twice = rows(DAY, changes={0: {"status": "HCI"}, 2: HIF}, **inspected)[:3]
    once = rows(DAY, changes={1: HIF}, tipo_medicao="COLETA")
    store.put("P1", span(DAY), [*once, *twice, *rows(DAY, sub_tipo="B", consumo_ativo=11.0)])

    net = flat(store).filter("sub_tipo = 'L'").project("hora, consumo_ativo").fetchall()
    assert net == [(hora, 12.0 if hora == 2 else 10.0) for hora in range(1, 25)]
    assert len(flat(store)) == 48
    assert cli("export", "data", "medida_final", "--format=scde", "--to=m.xlsx").returncode == 0
    [sheet] = read_sheets("m.xlsx")
    assert [row[5] for row in sheet[4:] if row[3] == "Líquida"] == [kwh for _, kwh in net]


def test_only_readings_in_kwh_have_energy_and_no_sub_tipo_is_net(store):
    changes = {0: HIF, 1: {"unidade_codigo": "MWh"}, 2: {"status": None}}
    store.fill("P1", DAY, changes=changes, sub_tipo=None, consumo_reativo=2.0)
    found = flat(store).project("sub_tipo, consumo_ativo, geracao_ativa, consumo_reativo")
    assert found.fetchall()[:3] == [("L", None, None, None)] * 2 + [("L", 10.0, 1.0, 2.0)]


def test_a_workbook_has_real_dates_and_local_hours(store, cli):
    store.fill("=P1", DAY)
    assert cli("export", "data", "medida_final", "--flat", "--to", "m.xlsx").returncode == 0
    [[header, *body]] = read_sheets("m.xlsx")
    last = dict(zip(header, body[-1], strict=True))
    assert last["intervalo_inicio"] == datetime.fromisoformat(f"{DAY}T23:00")
    assert (last["data"], last["hora"]) == (date(2024, 1, 1), 24)
    assert (last["ponto_medicao_codigo"], last["consumo_ativo"]) == ("=P1", 10.0)


def test_prices_have_a_row_for_each_hour_and_submarket(store, cli):
    store.put_prices(DAY, prices(DAY, SUDESTE=100.0, NORDESTE=50.0))
    assert cli("export", "data", "pld_horario", "--flat", "--to", "p.csv").returncode == 0
    found = [(row["hora"], row["submercado"], row["valor_valor"]) for row in read_csv("p.csv")]
    assert found[:3] == [("1", "NE", "50.0"), ("1", "SE", "100.0"), ("2", "NE", "50.0")]
    assert len(found) == 48


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        ({"submercado_nome": "Sudeste / Centro-Oeste"}, "SE"),
        ({"submercado_nome": "SE/CO"}, "SE"),
        ({"submercado_nome": "Nordeste"}, "NE"),
        ({"submercado_nome": "Região Sul", "submercado_id": "2"}, "S"),
        ({"submercado_id": "4"}, "N"),
        ({"submercado_nome": "Isolado"}, "Isolado"),
        ({}, None),
    ],
)
def test_a_submarket_has_one_code_in_python_and_in_sql(store, sent, code):
    store.register("parcela_usina", "30", sent)
    assert flat(store, "parcela_usina").project("submercado").fetchall() == [(code,)]
    assert submarket_of(sent) == code


def test_points_name_the_connecting_agent_and_not_who_asked(store, cli):
    store.register("ponto_medicao", "7", connecting("P1", "88", "EMPRESA B"))
    store.register("ponto_mapeado", "P2", connecting("P2", "88", cnpj="00070001000100"))
    store.register("topologia", "30", {"ativo_medicao_pontos": [{"codigo": "P1"}]})
    moved = {"vigencia_fim": "2020-01-01T00:00:00-03:00", "submercado_nome": "Sul"}
    store.register("parcela_carga", "30", moved, {"submercado_nome": "Sudeste / Centro-Oeste"})
    store.fill("P1", "2023-12-31", DAY, changes={0: HIF, 47: HIF})
    store.fill("P3", DAY)

    assert cli("export", "data", "points", "--to", "points.csv").returncode == 0
    names = ("point", "profile", "name", "cnpj", "asset", "submarket")
    assert [[row[name] for name in names] for row in read_csv("points.csv")] == [
        ["P1", "88", "EMPRESA B", "00070001000100", "30", "SE"],
        ["P2", "88", "EMPRESA B", "00070001000100", "", ""],
        ["P3", "", "", "", "", ""],
    ]
    chosen = harvester.relation(store.root, "points", points=["p1"])
    [described] = json.loads(cli("datasets", "points", "--json").stdout)
    assert [field["name"] for field in described["fields"]] == chosen.columns
    assert chosen.project("first_reading::TEXT, last_reading::TEXT").fetchall() == [
        ("2023-12-31 01:00:00-03", "2024-01-01 22:00:00-03")
    ]
    assert cli("export", "data", "points", "--month=2024-01", "--to=p.csv").returncode == 2


def test_every_format_takes_a_list_and_a_derived_table(store, cli):
    store.register("ponto_medicao", "7", connecting("P1", "88", "=A & B"))
    for name in ("ponto_medicao", "points"):
        for to in ("t.parquet", "t.csv", "t.xlsx"):
            assert "Wrote 1 row" in cli("export", "data", name, "--flat", "--to", to).stdout
    assert read_sheets("t.xlsx")[0][1][:4] == ["P1", "", "88", "=A & B"]


def test_a_point_that_changed_hands_has_the_client_of_the_newest_list(store):
    store.register("ponto_mapeado", "P1", connecting("P1", "77", "ANTIGA", cnpj="1"))
    store.register("ponto_medicao", "77", connecting("P1", "77", "ANTIGA"))
    store.register("ponto_medicao", "88", connecting("P1", "88", "NOVA"))
    found = harvester.relation(store.root, "points").project("profile, name, cnpj")
    assert found.fetchall() == [("88", "NOVA", None)]
