"""Readers say what they lack."""

import json
import shutil
from datetime import date

import pytest

import harvester
from harvester.analysis.selection import Selection
from harvester.analysis.shortfall import shortfall_of
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.periods import ALWAYS
from harvester.store.reader import StoreReader
from tests.analysis.stores import FINAL, read_csv, read_sheets, rows, span, timestamp

JANUARY, FEBRUARY = "2024-01-31", "2024-02-01"


@pytest.fixture
def interrupted(store):
    """WHOLE has both days, FAILED was refused February, and LATE has not been asked for."""
    for point in ("WHOLE", "FAILED", "LATE"):
        store.want(point, span(JANUARY, FEBRUARY))
    store.fill("WHOLE", JANUARY, FEBRUARY)
    store.fill("FAILED", JANUARY)
    store.fail("FAILED", span(FEBRUARY))
    return store


def lacks(store, now=None, **chosen):
    return shortfall_of(StoreReader(store.root), FINAL, Selection(**chosen), now)


def test_only_work_within_the_selection_counts(interrupted):
    whole = lacks(interrupted)
    assert whole.failed == {"FAILED": [span(FEBRUARY)]}
    assert whole.pending == {"LATE": [span(JANUARY, FEBRUARY)]}
    january = lacks(interrupted, end=date(2024, 1, 31))
    assert (january.failed, january.pending) == ({}, {"LATE": [span(JANUARY)]})
    assert lacks(interrupted, points=("WHOLE", "FAILED"), end=date(2024, 1, 31)).is_complete


def test_an_export_names_what_it_lacks_and_can_refuse(interrupted, cli, tmp_path):
    export = ("export", "data", "medida_final", "--to", "out.csv")
    refused = cli(*export, "--require-complete")
    assert (refused.returncode, (tmp_path / "out.csv").exists()) == (1, False)
    done = cli(*export)
    assert done.returncode == 0
    assert "It is incomplete" in done.stdout
    for said in (refused.stderr, done.stderr):
        assert "Failed, for 1 of its points, within 2024-02-01 to 2024-02-01: FAILED" in said
        assert "Not fetched yet, for 1 of its points, within 2024-01-31 to 2024-02-01: LATE" in said
    whole = cli(*export, "--require-complete", "--points", "WHOLE")
    assert (whole.returncode, whole.stderr) == (0, "")


def test_a_workbook_says_so_itself(interrupted, cli, tmp_path):
    warning = "INCOMPLETO (com falha: FAILED; por baixar: LATE)"
    export = ("export", "data", "medida_final", "--to", "out.xlsx")
    cli(*export, "--format", "scde")
    assert warning in read_sheets(tmp_path / "out.xlsx")[0][0][0]
    cli(*export)
    data, notice = read_sheets(tmp_path / "out.xlsx")
    assert (data[0][0], notice[0][0]) == ("intervalo_inicio", warning)
    cli(*export, "--format", "scde", "--points", "WHOLE")
    assert "INCOMPLETO" not in read_sheets(tmp_path / "out.xlsx")[0][0][0]


def test_a_relation_warns_where_it_was_called(interrupted, recwarn):
    harvester.relation(interrupted.root, "medida_final", points=["WHOLE"])
    assert not recwarn
    with pytest.warns(harvester.IncompleteDataWarning, match="LATE") as caught:
        harvester.relation(interrupted.root, "medida_final")
    assert caught[0].filename == __file__


def test_the_points_table_lacks_what_its_registries_lack(store, cli):
    store.fill("P1", JANUARY)
    store.fail("987", ALWAYS, folder=Folder.plain(DATASETS["topologia"]))
    done = cli("export", "data", "points", "--to", "out.csv", "--require-complete")
    assert done.returncode == 1
    assert "'topologia' is incomplete" in done.stderr


def test_points_that_were_never_listed_are_not_taken_for_none(store, cli):
    store.want("P1", span(JANUARY))
    store.fill("P1", JANUARY)
    store.note("unplanned.medida_final", True)
    assert not lacks(store).is_complete
    assert lacks(store, points=("P1",)).is_complete
    assert "has not listed all the points" in cli("gaps", "data").stderr


@pytest.mark.parametrize(
    ("fetched_on", "pending"),
    [("2024-01-26", {"P1": [span("2024-01-26", "2024-01-29")]}), ("2024-01-29", {})],
    ids=["the job ends yesterday", "the job has a fixed end"],
)
def test_days_since_a_daily_run_stopped_are_pending(store, fetched_on, pending):
    day = span("2024-01-25")
    store.want("P1", day)
    store.put("P1", day, rows("2024-01-25"), fetched_at=timestamp(f"{fetched_on}T06:00"))
    assert lacks(store, timestamp("2024-01-30T12:00"), end=date(2024, 1, 31)).pending == pending


def test_a_day_that_was_asked_for_while_under_way_is_pending_once_it_is_over(store):
    store.want("P1", span(JANUARY))
    store.put("P1", span(JANUARY), rows(JANUARY)[:6], fetched_at=timestamp(f"{JANUARY}T06:00"))
    assert lacks(store, timestamp(f"{JANUARY}T12:00")).is_complete
    assert lacks(store, timestamp(f"{FEBRUARY}T12:00")).pending == {"P1": [span(JANUARY)]}


def test_a_shard_that_is_held_open_is_pending(store, monkeypatch):
    store.fill("P1", "2024-01-01")

    def move_unless_there(source, target):
        if target.exists():
            raise PermissionError
        source.replace(target)

    monkeypatch.setattr("harvester.store.disk.move", move_unless_there)
    store.fill("P1", "2024-01-02")
    assert lacks(store).pending == {"P1": [span("2024-01-01", "2024-01-31")]}


@pytest.mark.parametrize("copy", ["P1-DESKTOP-4F7K2", "P1 (1)", "P2"])
def test_a_stray_copy_is_skipped_and_named(store, cli, tmp_path, copy):
    store.fill("P1", JANUARY)
    month = store.root / "medida_final/mes=2024-01"
    shutil.copy(month / "P1.ndjson", month / f"{copy}.ndjson")
    exported = cli("export", "data", "medida_final", "--to", "out.csv", "--require-complete")
    assert len(read_csv(tmp_path / "out.csv")) == 24
    gaps = cli("gaps", "data", "--json")
    assert [point["point"] for point in json.loads(gaps.stdout)["points"]] == ["P1"]
    for done in (exported, gaps):
        assert f"medida_final/mes=2024-01/{copy}.ndjson" in done.stderr


def test_with_no_ledger_at_all_the_files_are_read(store, cli):
    store.fill("P1", JANUARY)
    shutil.rmtree(store.root / "_state/accounts")
    done = cli("export", "data", "medida_final", "--to", "out.csv")
    assert ("Wrote 24 rows" in done.stdout, done.stderr) == (True, "")
