"""Files and ledgers that were deleted, edited or restored from a backup."""

import json
import os
import shutil

import pytest

from harvester.store.changes import came_back
from harvester.store.layout import Layout
from harvester.store.rows import line_of
from harvester.store.verify import verify
from tests.analysis.stores import FINAL, Store
from tests.support.site import hours, job

JANUARY = "medida_final/mes=2024-01/P1.ndjson"
REVISIONS = f"_revisions/{JANUARY}"
LEDGER = "_state/accounts/main/ledger.sqlite"


@pytest.fixture
def backup(site):
    """A copy of the store after one revision. The store itself has had two."""
    site.configure(job(points=["P1"])).harvest()
    revise(site, 1)
    copy = shutil.copytree(site.store, site.folder / "backup")
    revise(site, 2)
    return copy


def revise(site, revision):
    site.sim.settings.revision = revision
    return site.harvest(refresh=True)


def state(site):
    assert verify(site.store).problems == []
    return site.shards(), site.revisions()


HARMS = {
    "missing": lambda site, _: shutil.rmtree(site.store / "medida_final"),
    "older copy": lambda site, backup: shutil.copy2(backup / JANUARY, site.store / JANUARY),
    "altered": lambda site, _: (site.store / JANUARY).write_bytes(
        site.shards()[JANUARY].replace(b'ativa":0.0', b'ativa":9.0')
    ),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_plain_run_fetches_what_is_gone_and_invents_no_revision(site, backup, harm):
    before = state(site)
    HARMS[harm](site, backup)
    summary = site.harvest()
    assert (summary.complete, summary.requests, state(site)) == (True, 1, before)
    assert any(harm in note and JANUARY in note for note in summary.notes)
    again = site.harvest()
    assert (again.requests, again.notes) == (0, [])


def test_plan_and_status_count_what_is_gone(site, cli):
    site.configure(job(end="2024-02-29", points=["P1"])).harvest()
    (site.store / JANUARY).unlink()
    [status] = json.loads(cli("status", "--json").stdout)["datasets"]
    assert (status["dataset"], status["stored"], status["pending"]) == ("medida_final", 1, 1)
    assert (status["first_day"], status["last_day"]) == ("2024-01-01", "2024-02-29")
    assert json.loads(cli("plan", "--json").stdout)["requests"] == 1


def test_what_is_gone_is_fetched_though_the_claims_went_with_it(site, backup):
    before = state(site)
    for folder in ("medida_final", "_state/owners"):
        shutil.rmtree(site.store / folder)
    site.harvest()
    assert state(site) == before


def test_an_older_copy_keeps_its_rows_when_ccee_no_longer_has_them(site, backup):
    before = state(site)
    HARMS["older copy"](site, backup)
    site.sim.settings.script = lambda _: "3001"
    site.harvest()
    assert state(site) == before


def test_a_store_that_was_only_copied_asks_for_nothing(site, backup):
    os.utime(site.store / JANUARY, (0, 0))
    summary = site.harvest()
    assert (summary.requests, summary.notes) == (0, [])


@pytest.mark.parametrize("repair_first", [False, True])
def test_an_older_ledger_costs_no_revision(site, backup, repair_first):
    _, known = state(site)
    shutil.copy2(backup / LEDGER, site.store / LEDGER)
    assert not repair_first or verify(site.store, repair=True).is_sound
    assert revise(site, 3).complete
    _, revisions = state(site)
    assert revisions[: len(known)] == known
    assert {line["old"]["status"] for line in revisions[len(known) :]} == {"HE"}
    assert not (site.store / "_state" / "damaged").exists()


@pytest.fixture
def revised(tmp_path, request):
    """A store whose file of revisions has a line for each hour of a week."""
    store = Store(tmp_path / "data", compression=getattr(request, "param", "none"))
    for kwh in (1.0, 2.0):
        store.fill("P1", "2024-01-01", "2024-01-07", consumo_ativo=kwh)
    return store


def lines_of(store, path):
    return Layout(store.root, "gzip" if path.suffix == ".gz" else "none").unpack(path.read_bytes())


@pytest.mark.parametrize("revised", ["none", "gzip"], indirect=True)
@pytest.mark.parametrize("by", ["repair", "the next change"])
def test_a_cut_file_of_revisions_keeps_its_sound_lines(revised, by):
    [path] = revised.root.glob(f"{REVISIONS}*")
    known, cut = lines_of(revised, path), path.read_bytes()[:-20]
    path.write_bytes(cut)
    if by == "repair":
        verify(revised.root, repair=True)
    else:
        revised.fill("P1", "2024-01-01", consumo_ativo=3.0)
    assert lines_of(revised, path)[:150] == known[:150]
    assert [copy.read_bytes() for copy in revised.root.rglob("P1.ndjson*.1*")] == [cut]
    assert verify(revised.root).problems == []


def test_repair_takes_the_lines_that_only_a_stray_copy_has(revised):
    path = revised.root / REVISIONS
    earlier = path.read_bytes()
    revised.fill("P1", "2024-01-01", consumo_ativo=3.0)
    whole = path.read_bytes()
    path.rename(path.with_stem("P1-DESKTOP-4F7K2"))
    path.write_bytes(earlier)
    assert verify(revised.root, repair=True).is_sound
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], whole)
    assert verify(revised.root).problems == []


def test_only_an_hour_that_had_arrived_before_counts_as_coming_back():
    first, second, third = hours("2024-01-01", "2024-01-01")[:3]
    logged = [line_of({"sub_tipo": "L", "start": first, "end": third})]
    slots = [("L", first), ("L", second), ("L", third), ("B", first)]
    added = [line_of({"intervalo_inicio": start, "sub_tipo": kind}) for kind, start in slots]
    assert came_back(FINAL.dataset.series, added, logged) == slots[:2]
