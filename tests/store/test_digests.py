"""Digests are derived data: they say what a scan would, and are never trusted when stale."""

import json
import os
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import datetime

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from harvester.analysis.hourly.gaps import find_gaps
from harvester.analysis.hourly.timeline import timelines
from harvester.analysis.selection import Selection
from harvester.analysis.sql.relation import open_relation
from harvester.datasets import quality
from harvester.datasets.hours import start_of
from harvester.errors import StoreError
from harvester.store.digests import digest as digests
from harvester.store.digests.columns import columns_of
from harvester.store.digests.file import DigestFile
from harvester.store.layout import Layout
from harvester.store.reader import StoreReader
from tests.analysis.stores import FINAL, HIF, Store, rows, span, timestamp
from tests.support.site import hours, job

DAYS = ["2024-01-30", "2024-01-31", "2024-02-01"]
DIGESTS = "_state/accounts/main/digests.sqlite"
SHARD = "medida_final/mes=2024-01/P1.ndjson"
NOW = timestamp("2025-06-01")

ROWS = st.fixed_dictionaries(
    {
        "intervalo_inicio": st.sampled_from(hours(DAYS[0], DAYS[-1])[20:52:3]),
        "perfil": st.just("7"),
    },
    optional={
        "sub_tipo": st.sampled_from("LB"),
        "status": st.sampled_from(["HCC", "HE", "HEC", "HIF", "NEW"]),
        "tipo_medicao": st.sampled_from(["COLETA", "INSPECAO"]),
        "consumo_ativo": st.integers(-8, 80).map(lambda eighths: eighths / 8),
        "unidade_codigo": st.sampled_from(["KWh", "KWh", "MWh"]),
        "periodo_fim": st.sampled_from(["2024-01-31T00:00:00", "2024-02-30T00:00:00"]),
        "undeclared": st.just("text"),
    },
)
ANSWERS = st.tuples(
    st.lists(st.sampled_from(DAYS), min_size=2, max_size=2).map(sorted), st.lists(ROWS, max_size=12)
)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "data")
    store.fill("P1", DAYS[0], changes={3: HIF})
    return store


def from_readers(root):
    """Hours by kind, and consumption by day, for each subTipo."""
    found = {}
    for sub_tipo in "LB":
        for timeline in timelines(StoreReader(root), FINAL, Selection(), NOW, sub_tipo):
            kinds = timeline.count(timeline.hours)
            months = [each[sub_tipo] for each in timeline.energy().values() if sub_tipo in each]
            days = {
                start_of(flow.midnight + 24 * day).date(): kwh
                for flow, *_ in months
                for day, kwh in enumerate(flow.day_sums)
                if kwh is not None
            }
            found[sub_tipo] = +Counter({kind: kinds[kind] for kind in list(kinds)[:3]}), days
    return {sub_tipo: figures for sub_tipo, figures in found.items() if figures[0]}


def from_a_plain_scan(root):
    def state(row):
        states = [quality.STATE_OF_STATUS.get(row.get("status"), quality.UNKNOWN_STATUS)]
        states += [quality.NO_VALUE] * ("consumo_ativo" not in row)
        states += [quality.OTHER_UNIT] * (row.get("unidade_codigo") == "MWh")
        return max(states, key=quality.NUMBER_OF.get)

    def rank(row):
        return quality.NUMBER_OF[state(row)], "sub_tipo" not in row, row.get("tipo_medicao", "")

    lines = (
        line for path in root.glob("medida_final/*/*") for line in path.read_text().splitlines()
    )
    best, found = {}, {}
    for row in sorted(map(json.loads, lines), key=rank):
        best.setdefault((row.get("sub_tipo", "L"), row["intervalo_inicio"]), row)
    for (sub_tipo, start), row in best.items():
        kinds, days = found.setdefault(sub_tipo, (Counter(), {}))
        kinds[state(row).kind] += 1
        if (
            "consumo_ativo" in row
            and row.get("status") != "HIF"
            and row.get("unidade_codigo") != "MWh"
        ):
            day = datetime.fromisoformat(start).date()
            days[day] = days.get(day, 0) + row["consumo_ativo"]
    return found


def shards_read(root):
    with StoreReader(root).inventory(FINAL) as inventory:
        return [s.id for key in inventory.keys for s in inventory.shards(key) if s.was_read]


@settings(max_examples=20, phases=[Phase.generate])  # shrinking a store takes minutes
@given(answers=st.lists(ANSWERS, min_size=1, max_size=3))
def test_results_equal_those_of_a_full_scan(tmp_path_factory, answers):
    store = Store(tmp_path_factory.mktemp("store"))
    store.fill("P1", "2024-03-01")
    for (first, last), records in answers:
        within = [row for row in records if first <= row["intervalo_inicio"][:10] <= last]
        store.put("P1", span(first, last), [{"intervalo_inicio": ""} | row for row in within])

    def results():
        columns = open_relation(store.root, "medida_final").columns
        return from_readers(store.root), find_gaps(store.root, None, Selection()), columns

    with_digests = results()
    assert not shards_read(store.root)
    assert with_digests[0] == from_a_plain_scan(store.root)
    (store.root / DIGESTS).unlink()
    assert results() == with_digests


def test_an_hour_that_came_twice_is_one_distinct_row(store):
    twice = rows(DAYS[0], changes={3: HIF, 4: None}) + rows(DAYS[0], tipo_medicao="INSPECAO")[:1]
    store.put("P2", span(DAYS[0]), twice)
    with StoreReader(store.root).inventory(FINAL) as inventory:
        [shard] = inventory.shards("P2")
    assert (shard.digest.distinct_rows, shard.checksum.rows) == (23, 24)


def test_a_row_that_names_its_sub_tipo_counts_before_one_that_does_not():
    unnamed = rows(DAYS[0], sub_tipo=None, consumo_ativo=99.0)
    columns = columns_of(unnamed + rows(DAYS[0]) + unnamed)
    assert digests.Digest.of(FINAL.dataset, columns).energy()["L"].consumption.total == 240


def test_a_file_in_a_keys_place_that_no_ledger_knows_is_found_by_that_key(store):
    (march := store.root / "medida_final/mes=2024-03").mkdir()
    shutil.copy(store.root / SHARD, march)
    with StoreReader(store.root).inventory(FINAL) as inventory:
        assert inventory.unknown_files(["P1"]) == ["medida_final/mes=2024-03/P1.ndjson"]
        assert inventory.unknown_files(["P2"]) == []


def test_an_altered_shard_is_refused_by_name(store):
    (store.root / SHARD).write_text("{}\n")
    refused = pytest.raises(StoreError, match=r"P1\.ndjson is missing or altered")
    with StoreReader(store.root).inventory(FINAL) as inventory, refused:
        list(inventory.readable_shards("P1"))


def test_a_digest_has_the_older_rows_though_a_repeat_makes_the_counts_agree(store):
    store.put("P2", span(DAYS[0]), rows(DAYS[0])[:1])
    store.put("P2", span(DAYS[1]), rows(DAYS[1]) + rows(DAYS[1])[:1])
    with StoreReader(store.root).inventory(FINAL) as inventory:
        [shard] = inventory.shards("P2")
    assert shard.digest.distinct_rows == 25


def test_a_shard_that_a_harvest_changes_while_it_is_looked_at_is_sound(store, monkeypatch):
    entries = DigestFile.entries

    def after_a_harvest(*arguments):
        monkeypatch.undo()
        store.fill("P1", DAYS[1])
        return entries(*arguments)

    monkeypatch.setattr(DigestFile, "entries", after_a_harvest)
    with StoreReader(store.root).inventory(FINAL) as inventory:
        [shard] = inventory.readable_shards("P1")
    assert shard.checksum.rows == 48


def test_readers_open_no_shard_and_change_nothing(store, monkeypatch):
    def snapshot():
        return {path: path.stat().st_mtime_ns for path in store.root.rglob("*")}

    before, expected = snapshot(), from_a_plain_scan(store.root)
    with monkeypatch.context() as patched:
        patched.delattr(Layout, "unpack")
        assert from_readers(store.root) == expected
    assert snapshot() == before
    (store.root / DIGESTS).unlink()
    before = snapshot()
    assert from_readers(store.root) == expected
    assert snapshot() == before


def test_digests_restored_from_an_older_backup_are_not_used(store):
    older = (store.root / DIGESTS).read_bytes()
    store.fill("P1", DAYS[0], changes={3: HIF}, consumo_ativo=20.0)
    (store.root / DIGESTS).write_bytes(older)
    assert from_readers(store.root) == from_a_plain_scan(store.root)


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps no time of last change")
def test_an_edit_that_keeps_the_size_and_the_date_is_noticed(store):
    path, before = store.root / SHARD, (store.root / SHARD).stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # the clock moves in ticks
        path.write_bytes(path.read_bytes().replace(b"HIF", b"HCC"))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    [point] = find_gaps(store.root, None, Selection())
    assert [gap.reason for gap in point.gaps] == ["shard_damaged"]


def test_a_flipped_byte_or_an_older_rule_voids_a_digest(store, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("harvester.store.inventory.edition", lambda d: digests.edition(d) ^ 1)
        assert shards_read(store.root)
    with closing(sqlite3.connect(store.root / DIGESTS)) as db, db:
        [(text,)] = db.execute("SELECT digest FROM digests")
        db.execute("UPDATE digests SET digest = ?", [text.replace(b"230.0", b"930.0")])
    assert shards_read(store.root)
    assert from_readers(store.root) == from_a_plain_scan(store.root)


def test_a_harvest_restores_digests_that_were_lost_spoilt_or_copied(site):
    site.configure(job(points=["P1", "P2"], start=DAYS[0], end=DAYS[-1])).harvest()

    def copy():
        shutil.copytree(site.store.rename(site.folder / "old"), site.store)

    for mishap in (
        (site.store / DIGESTS).unlink,
        lambda: (site.store / DIGESTS).write_text("?" * 999),
        copy,
    ):
        assert not shards_read(site.store)
        mishap()
        assert len(shards_read(site.store)) == 4
        assert site.harvest().requests == 0
    assert not shards_read(site.store)
