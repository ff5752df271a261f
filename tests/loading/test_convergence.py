"""Whatever happened to either side, a load leaves the target equal to the store."""

import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partialmethod
from itertools import count

import pytest

import harvester
from harvester.config.model import Load
from harvester.loading import load_store, workspace
from harvester.loading.database import Database
from harvester.store.write.journal import Journal
from harvester.store.write.writer import Writer
from tests.analysis.stores import HIF, Store, span

ODD_CODE = "A'B\";--%/Ç"
DATABASES = ["sqlite", "postgresql", "mariadb"]


def on(*names):
    return pytest.mark.parametrize("target", names, indirect=True)


def totals(target):
    what = "ponto_medicao_codigo, count(*), sum(consumo_ativo)"
    return {code: tuple(rest) for code, *rest in target.select(what, "medida_final", "GROUP BY 1")}


def written(summary):
    return {name: table.rows for name, table in summary.tables.items() if table.shards}


@on(*DATABASES, "parquet", "s3")
def test_it_follows_a_store_through_changes_and_a_restore(store, target, tmp_path):
    store.fill("P1", "2024-01-31", "2024-02-01", {0: HIF})
    store.fill(ODD_CODE, "2024-01-31")
    shutil.copytree(store.root, tmp_path / "backup")
    assert written(target.load(store))["medida_final"] == 72
    assert totals(target) == (at_first := {"P1": (48, 470), ODD_CODE: (24, 240)})
    assert written(target.load(store)) == {}

    store.fill("P1", "2024-02-01", changes={3: {"consumo_ativo": 12.5, "novo": 'a,"b"\n\\N'}})
    store.fill("P2", "2024-03-01")
    assert written(target.load(store)) == {"medida_final": 48, "revisions": 1, "points": 3}
    assert totals(target) == {"P1": (48, 472.5), "P2": (24, 240), ODD_CODE: (24, 240)}
    assert target.select("novo", "medida_final", "WHERE novo IS NOT NULL") == [('a,"b"\n\\N',)]
    assert target.select("code, consumption_kwh", "revisions") == [("P1", 2.5)]

    shutil.rmtree(store.root)
    shutil.copytree(tmp_path / "backup", store.root)
    target.load(store)
    assert totals(target) == at_first
    assert target.select("code", "revisions") == []
    assert sorted(target.select("point", "points")) == [(ODD_CODE,), ("P1",)]


@on("sqlite", "parquet")
def test_what_was_forgotten_leaves_the_target(store, target, cli):
    store.register("ponto_medicao_detalhe", "P9", {"nome": "Nove"})
    store.fill("P1", "2024-01-01")
    store.fill("P2", "2024-01-01")
    store.fill("P2", "2024-01-01", consumo_ativo=11.0)
    target.load(store)
    assert cli("forget", "data", "--points", "P1", "--yes").returncode == 0
    target.load(store)
    assert totals(target) == {"P2": (24, 264)}
    assert cli("forget", "data", "--dataset", "medida_final", "--yes").returncode == 0
    target.load(store, datasets=["ponto_medicao_detalhe"])
    assert totals(target) == {"P2": (24, 264)}
    assert "removed from 'medida_final'" in target.load(store).notes[0]
    assert totals(target) == {}
    assert target.select("code", "revisions") == []
    assert target.select("point", "points") == [("P9",)]


@pytest.mark.parametrize(
    "mishap", ["DROP TABLE medida_final", "DELETE FROM medida_final", "DROP TABLE harvester_shards"]
)
def test_a_table_that_was_dropped_or_emptied_is_filled_again(store, sqlite, mishap):
    store.fill("P1", "2024-01-01")
    sqlite.load(store)
    sqlite.sql(mishap)
    assert written(sqlite.load(store))["medida_final"] == 24
    assert totals(sqlite) == {"P1": (24, 240)}


@on(*DATABASES)
def test_a_reader_sees_whole_shards_while_a_load_runs_and_after_it_dies(store, target, monkeypatch):
    store.fill("P1", "2024-01-01")
    store.fill("P2", "2024-01-01")
    target.load(store)
    store.fill("P1", "2024-01-01", "2024-01-02")
    store.fill("P2", "2024-01-01", "2024-01-02")
    write, writes, seen = Database._write, count(), []

    def write_then_die(*arguments):
        rows = write(*arguments)
        seen.append(totals(target))
        if next(writes) == 1:
            raise KeyboardInterrupt
        return rows

    monkeypatch.setattr(workspace, "_BATCH_SHARDS", 1)
    monkeypatch.setattr(Database, "_write", write_then_die)
    with pytest.raises(KeyboardInterrupt):
        target.load(store)
    old, new = (24, 240), (48, 480)
    assert seen == [{"P1": old, "P2": old}, {"P1": new, "P2": old}]
    assert totals(target) == {"P1": new, "P2": old}
    in_progress = ("table_name", "harvester_tables", "WHERE loaded_at IS NULL")
    assert ("medida_final",) in target.select(*in_progress)

    monkeypatch.setattr(Database, "_write", write)
    assert written(target.load(store))["medida_final"] == 48
    assert totals(target) == {"P1": new, "P2": new}
    assert target.select(*in_progress) == []


@on(*DATABASES)
def test_two_loads_at_once_write_each_row_once(store, target):
    store.fill("P1", "2024-01-31", "2024-02-01")
    with ThreadPoolExecutor() as threads:
        summaries = list(threads.map(target.load, [store, store]))
    assert sorted(each.tables["medida_final"].rows for each in summaries) == [0, 48]
    assert totals(target) == {"P1": (48, 480)}


@on("sqlite", "parquet")
def test_a_harvest_may_replace_a_shard_while_it_is_being_loaded(store, target):
    store.fill("P1", "2024-01-31", "2024-02-01")
    harvests = [lambda: store.fill("P1", "2024-01-31", "2024-02-01", consumo_ativo=20.0)]
    load_store(store.root, Load(target.to), lambda _: harvests and harvests.pop()())
    assert totals(target) == {"P1": (48, 240 + 480)}  # January had been read already
    assert written(target.load(store))["medida_final"] == 24
    assert totals(target) == {"P1": (48, 960)}


def test_a_shard_that_a_killed_harvest_had_yet_to_move_is_loaded_later(store, sqlite, monkeypatch):
    store.fill("P1", "2024-01-01")
    with monkeypatch.context() as killed:
        killed.setattr(Journal, "_put_in_place", lambda *_: None)
        killed.setattr(Writer, "close", partialmethod(Writer.close, tidy=False))
        store.fill("P1", "2024-01-01", "2024-01-02")
    sqlite.load(store)
    assert totals(sqlite) == {"P1": (24, 240)}
    assert sqlite.select("code, state", "unfinished_work") == [("P1", "pending")]
    store.want("P1", span("2024-01-01"))  # the next harvest finishes the move
    sqlite.load(store)
    assert totals(sqlite) == {"P1": (48, 480)}


@on("sqlite", "parquet")
def test_a_damaged_shard_fails_the_load_and_costs_no_other_month(store, target):
    store.fill("P1", "2024-01-01")
    target.load(store)
    store.fill("P1", "2024-01-31", "2024-02-01")
    path = store.root / "medida_final/mes=2024-01/P1.ndjson"
    path.write_bytes(path.read_bytes().replace(b"10.0", b"99.0"))
    with pytest.raises(harvester.LoadError, match=r"P1.ndjson is missing or altered.*--repair"):
        target.load(store)
    assert totals(target) == {"P1": (48, 480)}


def test_a_store_with_no_ledger_loads_its_files(tmp_path, sqlite):
    store = Store(tmp_path / "packed", compression="gzip")
    store.fill("P1", "2024-01-01")
    sqlite.load(store)
    shutil.rmtree(store.root / "_state/accounts")
    assert "medida_final" not in written(sqlite.load(store))
    assert totals(sqlite) == {"P1": (24, 240)}


def test_only_the_months_that_changed_get_a_new_file(store, parquet):
    def files():
        found = parquet.folder.glob("medida_final/*/*")
        return {path.relative_to(parquet.folder).as_posix(): path.stat().st_ino for path in found}

    store.fill("P1", "2024-01-31", "2024-02-01")
    store.fill("P2", "2024-01-31", "2024-02-01")
    parquet.load(store)
    before = files()
    store.fill("P2", "2024-02-02")
    parquet.load(store)
    assert [name for name, inode in files().items() if inode != before[name]] == [
        "medida_final/mes=2024-02/medida_final.parquet"
    ]
    assert Counter(parquet.select("mes", "medida_final")) == {("2024-01",): 48, ("2024-02",): 72}
