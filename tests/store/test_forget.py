import io
import json
from contextlib import closing

import pytest

from harvester.store.layout import Layout
from harvester.store.verify import verify
from harvester.store.write.writer import Writer
from tests.support.site import job

JOBS = (job(points=["P1", "P10"]), job("medida_faltante", meters=["P1P", "P10P"]))


@pytest.fixture
def revised(site):
    site.configure(*JOBS).harvest()
    site.sim.settings.revision = 1
    site.harvest(refresh=True)
    return site


def names(site):
    return {path.name.partition(".")[0] for path in site.store.rglob("*.ndjson*")}


def test_a_point_goes_from_every_folder_with_its_revisions_and_its_past(revised, cli):
    (revised.store / "medida_final/mes=2024-01/P1.ndjson").write_bytes(b"damaged")
    verify(revised.store, repair=True)
    done = cli("forget", "data", "--points", "p1", "--yes")
    assert (done.returncode, names(revised)) == (0, {"P10", "P10P"})
    assert "fetched again" in done.stdout
    assert verify(revised.store).problems == []
    assert [d["keys"] for d in json.loads(cli("status", "--json").stdout)["datasets"]] == [1, 1]
    assert revised.harvest().notes == []
    assert {seen.keys for seen in revised.asked()} == {("P1",), ("P1P",)}


def test_it_counts_only_the_rows_that_go(site, cli):
    site.configure(job(points=["P1"], end="2024-01-01"), job(points=["P2"])).harvest()
    [folder] = json.loads(cli("forget", "--points", "P1", "--yes", "--json").stdout)["folders"]
    assert folder["rows"] == 24


def test_a_folder_goes_whole_and_its_name_is_free(revised, cli):
    rows = len(revised.records())
    done = json.loads(cli("forget", "--dataset", "medida_final", "--yes", "--json").stdout)
    assert (done["removed"], done["folders"][0]["rows"]) == (True, rows)
    assert not list(revised.store.rglob("medida_final*"))
    assert revised.configure(job(points=["P1"], hour_label="end")).harvest().complete


def test_nothing_goes_unless_it_is_named_and_agreed_to(revised, cli, monkeypatch):
    before = revised.shards("*")
    for answer, options in (
        ("n\n", "--points P1"),
        ("", "--points P1"),
        ("y\n", "--points P1 --json"),
        ("", "--yes"),
        ("", "--yes --points P1,P2"),
        ("", "--yes --dataset .."),
        ("", "--yes --dataset medida_final --points ,"),
    ):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert cli("forget", *options.split()).returncode == 2
    with closing(Writer(Layout(revised.store), "main")):
        assert "locked" in cli("forget", "--points", "P1", "--yes").stderr
    assert revised.shards("*") == before
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert cli("forget", "--points", "P1", "--dataset", "medida_final").returncode == 0
    assert names(revised) == {"P10", "P1P", "P10P"}
