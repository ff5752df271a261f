import json
import shutil
from collections import Counter
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvester.analysis.revisions import find_revisions
from harvester.analysis.selection import Selection
from harvester.analysis.totals import find_totals
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.periods import ALWAYS, BRASILIA
from harvester.store.verify import verify
from tests.analysis.stores import HIF, ONLY_HIF, Store, read_csv, read_sheets, rows, span, timestamp

DAY = "2024-01-01"


def nets(store):
    return [
        (net.month, net.sub_tipo, net.changes, net.consumption_kwh, net.generation_kwh)
        for net in find_revisions(store.root, Selection()).totals
    ]


def test_changes_are_netted_by_month_and_direction(store):
    store.fill("P1", "2024-01-31", "2024-02-01", {0: HIF})
    store.fill("P1", "2024-01-31", "2024-02-01", {1: {"consumo_ativo": 7.0}, 24: {"status": "HR"}})
    store.fill("P1", "2024-01-31", changes={1: {"consumo_ativo": 7.1}})
    assert nets(store) == [("2024-01", "L", 3, 7.1, 1.0), ("2024-02", "L", 1, 0.0, 0.0)]


def test_sub_tipos_stay_apart(store):
    for kwh in (10.0, 11.0):
        both = rows(DAY, consumo_ativo=kwh) + rows(DAY, consumo_ativo=2 * kwh, sub_tipo="B")
        store.put("P1", span(DAY), both)
    assert nets(store) == [("2024-01", "B", 24, 48.0, 0.0), ("2024-01", "L", 24, 24.0, 0.0)]


def test_another_unit_is_counted_but_not_added(store):
    for value in (1.0, 3.0):
        units = enumerate(["MWh", "KWh"])
        store.fill(
            "P1", DAY, None, {n: {"consumo_ativo": value, "unidade_codigo": u} for n, u in units}
        )
    assert nets(store) == [("2024-01", "L", 2, 2.0, 0.0)]


def test_a_row_that_leaves_a_sparse_folder_moves_no_energy(store):
    store.put("P1", span(DAY), rows(DAY, status="HEE")[:2], ONLY_HIF)
    store.put("P1", span(DAY), [], ONLY_HIF)
    assert nets(store) == [("2024-01", "L", 2, 0.0, 0.0)]


def test_a_row_replaced_by_one_of_another_origin_nets_their_difference(store):
    for origin, kwh in (("COLETA", 10.0), ("INSPECAO", 12.0), ("INSPECAO", 15.0)):
        store.put("P1", span(DAY), rows(DAY, tipo_medicao=origin, consumo_ativo=kwh)[:1])
    assert nets(store) == [("2024-01", "L", 2, 5.0, 0.0)]


def test_an_hour_that_comes_twice_is_netted_once(store):
    for kwh in (10.0, 12.0):
        twice = [rows(DAY, medidor_codigo=meter, consumo_ativo=kwh)[0] for meter in ("P1P", "P1R")]
        store.put("P1", span(DAY), twice)
    assert nets(store) == [("2024-01", "L", 2, 2.0, 0.0)]


def test_an_hour_moves_a_total_by_its_best_row_alone(store):
    def put(*sent):
        fields = (
            dict(zip(("tipo_medicao", "status", "consumo_ativo"), r, strict=True)) for r in sent
        )
        store.put("P1", span(DAY), [rows(DAY, **each)[0] for each in fields])
        return nets(store)

    put(("COLETA", "HEE", 10.0))
    assert put(("COLETA", "HEE", 10.0), ("INSPECAO", "HCC", 12.0)) == [
        ("2024-01", "L", 1, 2.0, 0.0)
    ]
    assert put(("COLETA", "HEE", 99.0), ("INSPECAO", "HCC", 12.0)) == [
        ("2024-01", "L", 2, 2.0, 0.0)
    ]


def test_five_minute_readings_are_netted_and_other_datasets_counted(store):
    start = {"intervalo_inicio": f"{DAY}T00:00:00-03:00", "perfil": "7", "tipo_energia_codigo": "L"}
    for value in (1.0, 1.5):
        reading = {**start, "energia_ativa_consumo_valor": value}
        store.put("P1P", span(DAY), [reading], Folder.plain(DATASETS["medida_5min"]))
        point = {"perfil": "7", "nome": f"name {value}"}
        store.put("P1", ALWAYS, [point], Folder.plain(DATASETS["ponto_medicao_detalhe"]))
    assert nets(store) == [("2024-01", "L", 1, 0.5, 0.0), (None, None, 1, None, None)]


def test_lines_of_the_first_release_are_netted_against_the_row_that_took_their_hour(store):
    store.put("P1", span(DAY), rows(DAY, tipo_medicao="INSPECAO", consumo_ativo=12.0)[:1])
    line = {"key": "P1", "seen_at": f"{DAY}T09:00:00-03:00", "transaction_id": None, "new": None}
    twins = (rows(DAY, tipo_medicao="COLETA", medidor_codigo=meter)[0] for meter in "PR")
    path = store.root / "_revisions/medida_final/mes=2024-01/P1.ndjson"
    path.parent.mkdir(parents=True)
    path.write_text("".join(json.dumps(line | {"old": old}) + "\n" for old in twins))
    assert nets(store) == [("2024-01", "L", 2, 2.0, 0.0)]


@pytest.fixture
def invoiced(store):
    """P1 lacks a day and has a day to go on 3 February. By the 10th it is whole, and revised."""

    def put(point, first, last, at, changes=None):
        store.put(point, span(first, last), rows(first, last, changes), fetched_at=timestamp(at))

    put("P1", DAY, "2024-01-03", "2024-02-01", dict.fromkeys(range(24, 48)))
    put("P2", DAY, "2024-02-01", "2024-02-01", {0: HIF, 744: HIF})
    put("P2", DAY, "2024-02-01", "2024-02-02T06:00")
    put("P1", DAY, "2024-01-04", "2024-02-10T06:00", {0: {"consumo_ativo": 11.0}})
    return store


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", [("P1", "01", 1, 24, 241), ("P2", "01", 1, 0, 10), ("P2", "02", 1, 0, 10)]),
        ("--since 03/02/2024", [("P1", "01", 1, 48, 481)]),
        ("--since 2024-02-02 --month 02/2024", [("P2", "02", 1, 0, 10)]),
        ("--since 2024-02-02T06:01 --points p2", []),
        ("--since 2024-01-15 --points P1 --dataset medida_final", [("P1", "01", 1, 24, 241)]),
    ],
)
def test_the_command_narrows_by_when_it_was_seen_and_by_what_it_is_about(
    invoiced, cli, options, expected
):
    found = json.loads(cli("revisions", invoiced.root, "--json", *options.split()).stdout)
    assert expected == [
        (net["key"], net["month"][5:], net["changes"], net["arrived"], net["consumption_kwh"])
        for net in found["totals"]
    ]


def test_late_hours_are_one_range_and_no_line_of_revisions(invoiced):
    found = find_revisions(invoiced.root, Selection(("P1",)))
    [late] = found.arrivals
    assert (late.start, late.end) == ("2024-01-02T00:00:00-03:00", "2024-01-03T00:00:00-03:00")
    assert [change.intervalo_inicio for change in found.changes] == [f"{DAY}T00:00:00-03:00"]


def test_revisions_go_to_a_workbook_or_a_csv_file(invoiced, cli, tmp_path):
    for name in ("r.xlsx", "r.csv"):
        assert (
            cli("revisions", invoiced.root, "--since", "2024-02-03", "--to", name).returncode == 0
        )
    [net] = read_csv(tmp_path / "r.csv")
    assert (net["Point"], net["Consumption (kWh)"]) == ("P1", "481.0")
    each = read_sheets(tmp_path / "r.xlsx")[1][2:]
    assert sorted((row[4], row[8]) for row in each) == [
        ("Arrived late", 240),
        ("Fetched later", 240),
        ("Revised", 1),
    ]


@pytest.mark.parametrize(
    "options", ["--since ontem", "--since 2024-02-01T25", "--points P9", "--to r.pdf"]
)
def test_bad_options_are_refused(invoiced, cli, options):
    assert cli("revisions", invoiced.root, *options.split()).returncode == 2


def test_stray_and_lost_files_are_said_and_never_counted(invoiced, cli):
    before, path = nets(invoiced), invoiced.root / "_revisions/medida_final/mes=2024-01/P1.ndjson"
    shutil.copy(path, path.with_stem("P1-DESKTOP-4F7K2"))
    assert nets(invoiced) == before
    assert (
        "P1-DESKTOP-4F7K2.ndjson, which is a stray copy" in cli("revisions", invoiced.root).stderr
    )
    path.with_stem("P2").unlink()
    assert (
        "such as _revisions/medida_final/mes=2024-01/P2" in cli("revisions", invoiced.root).stderr
    )
    verify(invoiced.root, repair=True)
    assert "Files were found lost" in cli("revisions", invoiced.root).stderr


def test_changes_that_a_wrong_clock_dated_ahead_are_said(invoiced):
    def notes(today):
        since = datetime(2024, 2, 3, tzinfo=BRASILIA)
        return find_revisions(invoiced.root, Selection(), since=since, now=timestamp(today)).notes

    assert ("dated in the future" in notes("2024-02-05")[0], notes("2024-02-11")) == (True, [])


_row = st.fixed_dictionaries(
    {
        "intervalo_inicio": st.sampled_from(
            [f"2024-01-0{d}T0{h}:00:00-03:00" for d in "12" for h in "01"]
        ),
        "status": st.sampled_from(["HCC", "HEA", "HIF"]),
        "consumo_ativo": st.sampled_from([1.0, 20.0, 300.0]),
    },
    optional={
        "sub_tipo": st.sampled_from("LB"),
        "tipo_medicao": st.sampled_from(["COLETA", "INSPECAO"]),
    },
)
_periods = st.sampled_from([(DAY, DAY), ("2024-01-02", "2024-01-02"), (DAY, "2024-01-02")])


@settings(max_examples=25)
@given(st.lists(st.tuples(_periods, st.lists(_row, max_size=8)), min_size=2, max_size=4))
def test_a_total_plus_the_changes_since_is_the_total_now(tmp_path_factory, replies):
    store, totals = Store(tmp_path_factory.mktemp("store")), {}
    store.want("P1", span(DAY, "2024-01-02"))
    for day, (period, sent) in enumerate(replies, start=1):
        seen_at = datetime(2024, 2, day, tzinfo=BRASILIA)
        records = [{"intervalo_inicio": None, "perfil": "7"} | row for row in sent]
        store.put("P1", span(*period), records, fetched_at=seen_at.timestamp())
        now = totals[seen_at.replace(hour=12)] = Counter()
        for sub_tipo in "LB":
            [total] = find_totals(store.root, Selection(), sub_tipo=sub_tipo).by_point
            now[sub_tipo] = total.consumption_kwh or 0
    for moment, total in totals.items():
        then = total.copy()
        for net in find_revisions(store.root, Selection(), since=moment).totals:
            then[net.sub_tipo or "L"] += net.consumption_kwh
        assert then == now
