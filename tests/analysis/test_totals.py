import json
import shutil
from pathlib import Path
from random import Random

import pytest

import harvester
from harvester.analysis.selection import Selection
from harvester.analysis.totals import find_totals
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from tests.analysis.stores import (
    FINAL,
    HIF,
    connecting,
    rows,
    span,
    timestamp,
)
from tests.support.site import clock_at, job

DAY = "2024-01-01"
JANUARY = DAY, "2024-01-31"
ONE_DAY = "--start", DAY, "--end", DAY
NO_HOURS = dict.fromkeys(("good", "doubtful", "missing", "absent", "not_fetched", "outside"), 0)


@pytest.fixture
def totals(cli):
    def run(*arguments):
        done = cli("totals", "data", "--json", *arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["totals"]

    return run


def column(found, *names):
    return [tuple(row[name] for name in names) if names[1:] else row[names[0]] for row in found]


def test_a_row_has_the_documented_shape(store, totals):
    store.fill("P1", *JANUARY, changes={5: HIF}, geracao_ativa=0.0)
    store.register("ponto_medicao", "7", connecting("P1", "5678", "EMPRESA B"))
    Path("lista.csv").write_text("Ponto;Cliente\nP1;Fábrica\n", "cp1252")
    assert totals("--month", "01/2024", "--points-file", "lista.csv") == [
        {
            **{"folder": "medida_final", "point": "P1", "period": "2024-01", "sub_tipo": "L"},
            **{"profile": "5678", "name": "EMPRESA B", "cnpj": None},
            "labels": {"Cliente": "Fábrica"},
            **{"consumption_kwh": 7430.0, "generation_kwh": 0.0, "peak_kw": 10.0},
            **{"complete": False, "provisional": True},
            "hours": NO_HOURS | {"good": 743, "missing": 1},
        }
    ]
    assert harvester.totals("data", month="2024-01") == totals("--month", "2024-01")


def test_each_hour_counts_once_and_sub_tipos_stay_apart(store, totals, cli):
    collected, inspected = (rows(*JANUARY, tipo_medicao=how) for how in ("COLETA", "INSPECAO"))
    gross = rows(*JANUARY, changes={0: HIF}, sub_tipo="B", consumo_ativo=11.0)
    store.put("P1", span(*JANUARY), [*collected, *inspected[::24], *gross])
    store.fill("P2", *JANUARY, sub_tipo=None, status=None)
    assert column(totals(), "consumption_kwh", "complete") == [(7440, True), (7440, True)]
    assert column(totals("--sub-tipo=b"), "consumption_kwh", "complete") == [
        (743 * 11, False),
        (None, False),
    ]
    assert "subTipo L, and none of B: P2" in cli("totals", "data", "--sub-tipo=B").stderr


def test_no_reading_is_null_and_the_hours_are_those_of_gaps(store, totals, cli):
    store.fill("HIF", DAY, **HIF)
    store.fill("JOINED", DAY, changes=dict.fromkeys(range(6)))
    store.fill("MWH", DAY, unidade_codigo="MWh")
    store.fill("ODD", DAY, changes={1: {"status": "HEC"}, 2: None})
    store.put("EMPTY", span(DAY), [])
    store.fail("FAILED", span(DAY))
    store.want("EMPTY", span(DAY))
    found = totals(*ONE_DAY)
    assert column(found, "point", "consumption_kwh", "peak_kw", "complete") == [
        ("EMPTY", None, None, False),
        ("FAILED", None, None, False),
        ("HIF", None, None, False),
        ("JOINED", 180, 10, True),
        ("MWH", None, None, False),
        ("ODD", 230, 10, False),
    ]
    gaps = json.loads(cli("gaps", "data", "--json", *ONE_DAY).stdout)["points"]
    assert column(found, "hours") == column(gaps, "hours")
    said = cli("totals", "data", *ONE_DAY).stderr
    assert "are no gap: JOINED." in said
    assert "Failed, for 1 of its points, within 2024-01-01 to 2024-01-01: FAILED" in said
    with pytest.warns(UserWarning) as warned:
        harvester.totals("data")
    assert "FAILED" in str(warned[0].message)


def test_part_of_a_month_is_complete_only_if_it_was_asked_for(store, totals):
    store.fill("P1", DAY, "2024-01-10")
    names = "consumption_kwh", "complete"
    assert column(totals(), *names) == column(totals("--month=2024-01"), *names) == [(2400, False)]
    assert column(totals("--start=2024-01-03", "--end=2024-01-04"), *names) == [(480, True)]
    [under_way] = find_totals(store.root, Selection(), now=timestamp("2024-01-11")).by_point
    assert (under_way.hours["good"], under_way.complete) == (240, False)


def test_young_days_are_provisional_even_unfetched_and_make_their_client_so(store):
    store.note("settle_days", 10)
    store.put("OLD", span(*JANUARY), rows(*JANUARY), fetched_at=timestamp("2024-03-01"))
    store.put("YOUNG", span(*JANUARY), rows(*JANUARY), fetched_at=timestamp("2024-02-01"))
    store.register("ponto_medicao", "7", *(connecting(p, "88") for p in ("OLD", "YOUNG")))
    store.want("OLD", span(DAY, "2024-02-29"))
    found = find_totals(store.root, Selection(), now=timestamp("2024-03-01"))
    assert [total.provisional for total in found.by_point] == [False, True, True]
    assert [total.provisional for total in found.by_client] == [True, True]


def test_days_have_their_own_figures(store, totals):
    store.fill("P1", "2024-01-31", "2024-02-02", changes={24: {"consumo_ativo": 50.0}, 48: HIF})
    store.fill("P2", "2024-01-05", "2024-01-09")
    before = totals("--points=P2", "--start=2024-01-01", "--end=2024-01-02")
    assert column(before, "consumption_kwh") == [None]
    found = totals("--points=P1", "--per=day", "--start=2024-01-30")
    assert column(found, "period", "consumption_kwh", "peak_kw", "complete") == [
        ("2024-01-30", None, None, False),
        ("2024-01-31", 240, 10, True),
        ("2024-02-01", 280, 50, True),
        ("2024-02-02", 230, 10, False),
    ]


def test_a_clients_peak_is_that_of_its_points_together(store, totals):
    store.fill("P1", DAY, "2024-01-02", changes={3: {"consumo_ativo": 50.0}})
    net = rows(DAY, "2024-01-02", changes={4: {"consumo_ativo": 30.0}, 30: HIF})
    store.put("P2", span(DAY, "2024-01-02"), [*net, *rows(DAY, sub_tipo="B")])
    store.register("ponto_medicao", "7", *(connecting(p, "88", "B") for p in ("P1", "P2")))
    names = "name", "points", "consumption_kwh", "peak_kw", "complete"
    assert column(totals("--by=client", "--per=day"), *names) == [
        ("B", ["P1", "P2"], 540, 60, True),
        ("B", ["P1", "P2"], 470, 20, False),
    ]
    [month] = totals("--by=client")
    assert (month["peak_kw"], month["hours"]) == (60, NO_HOURS | {"good": 95, "missing": 1})


def test_a_list_names_the_clients_that_no_registry_does(store, totals):
    for point in ("P1", "P2", "P3", "P4", "P5"):
        store.fill(point, DAY)
    lines = ["Ponto,Razão Social,CNPJ,UC", "p1,Usina S.A.,1234567000189,007", "P3,Aço,,", "P4,,,"]
    lines += ["P2,USINA SA,01.234.567/0001-89,008", "P5,,,"]
    Path("lista.csv").write_text("\n".join(lines), "utf-8")
    found = totals("--by=client", "--points-file=lista.csv")
    assert column(found, "name", "cnpj", "points", "consumption_kwh") == [
        ("Aço", None, ["P3"], 240),
        ("Usina S.A.", "01234567000189", ["P1", "P2"], 480),
        (None, None, ["P4"], 240),
        (None, None, ["P5"], 240),
    ]
    assert found[1]["labels"]["UC"] == "007, 008"


def test_points_that_are_left_out_are_named(store, cli):
    store.fill("P1", DAY)
    store.put("TYPO", span(DAY), [])
    store.register("ponto_medicao", "7", *(connecting(p, "88") for p in ("P1", "P2")))
    assert "no job fetches them: P2." in cli("totals", "data", "--by=client").stderr
    assert "in that period: TYPO." in cli("totals", "data", "--points=P1,TYPO").stderr


def test_a_point_that_left_the_list_keeps_its_client(store, totals, cli):
    store.fill("P1", DAY)
    store.fill("P2", DAY)
    listed = [connecting(point, "88", "B") for point in ("P1", "P2", "LONG_GONE")]
    store.register("ponto_medicao", "7", *listed)
    store.register("ponto_medicao", "7", listed[0])
    assert column(totals("--by=client"), "name", "points") == [("B", ["P1", "P2"])]
    assert cli("totals", "data").stderr == ""


def test_no_client_is_complete_while_points_may_be_unknown(store, totals):
    store.fill("P1", *JANUARY)
    store.note("unplanned.medida_final", True)
    assert column([*totals(), *totals("--by=client")], "complete") == [True, False]


def test_a_damaged_file_gives_no_figure(store, totals, cli):
    store.fill("P1", DAY)
    (store.root / "medida_final/mes=2024-01/P1.ndjson").unlink()
    assert column(totals(*ONE_DAY), "consumption_kwh", "complete") == [(None, False)]
    assert "verify --repair" in cli("totals", "data").stderr


def test_a_month_is_provisional_until_it_is_fetched_after_settling(site, totals):
    site.configure(job(points=["P1"], end="2024-02-29"), refresh={"settle_days": 20})
    site.harvest(clock_at("2024-03-05"))
    assert column(totals(), "provisional") == [False, True]
    site.harvest(clock_at("2024-03-22"))
    assert column(totals(), "provisional") == [False, False]
    readings = (r["consumo_ativo"] for r in site.records(sub_tipo="L") if r["status"] != "HIF")
    assert sum(column(totals(), "consumption_kwh")) == pytest.approx(sum(readings))
    shutil.rmtree(site.store / "_state/accounts")
    assert column(totals(), "provisional") == [True, True]


def test_one_folder_is_totalled_and_a_doubt_is_asked_about(store, totals, cli):
    store.put("P1", span(DAY), rows(DAY), Folder.plain(DATASETS["medida_consolidada"]))
    store.fill("P1", DAY)
    assert column(totals(), "folder") == ["medida_final"]
    store.put("P1", span(DAY), rows(DAY), Folder("outra", FINAL.dataset, FINAL.kind))
    assert "medida_final, outra. Choose one" in cli("totals", "data").stderr
    assert column(totals("--dataset=outra"), "folder") == ["outra"]
    store.want("P1", span(DAY))
    assert column(totals(), "folder") == ["medida_final"]


def test_totals_equal_the_sum_of_flat_rows_whatever_was_sent(store):
    chance = Random(1)
    choices = {
        "sub_tipo": ["L", "B", None],
        "tipo_medicao": ["COLETA", "INSPECAO", None],
        "status": ["HCC", "HR", "HEC", "HIF", "NOVO", None],
        "unidade_codigo": [None, None, "KWh", "MWh"],
        "consumo_ativo": [None, 3.0, 50.0, 700.0, 9000.0],
        "geracao_ativa": [None, 0.0],
    }

    def any_month():
        changes = [{name: chance.choice(v) for name, v in choices.items()} for _ in range(744)]
        return rows(*JANUARY, changes=dict(enumerate(changes)))

    store.put("P1", span(*JANUARY), [row for _ in range(4) for row in any_month()])
    flat = harvester.relation(store.root, "medida_final", flat=True)
    for sub_tipo in "LB":
        own = flat.filter(f"sub_tipo = '{sub_tipo}'")
        days = own.aggregate("data::TEXT, sum(consumo_ativo), max(consumo_ativo)").fetchall()
        found = harvester.totals(store.root, per="day", sub_tipo=sub_tipo)
        assert column(found, "period", "consumption_kwh", "peak_kw") == sorted(days)
