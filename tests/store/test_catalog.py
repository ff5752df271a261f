"""What a store refuses to mix, and that the first format still opens."""

import gzip
import shutil

import pytest

from harvester.errors import StoreError
from harvester.store.catalog import prepare_store
from harvester.store.status import read_status
from harvester.store.verify import verify
from tests.support.site import ROOT, clock_at, job


def refusal(site):
    with pytest.raises(StoreError) as caught:
        site.harvest()
    assert not site.asked()
    return str(caught.value)


def test_another_environment_is_refused(site):
    prepare_store(site.store, "production", None, [])
    assert "'production'" in refusal(site.configure(job(points=["P1"])))


def test_a_newer_format_is_refused(site):
    site.configure(job(points=["P1"])).harvest()
    catalog = site.store / "_state" / "store.json"
    catalog.write_text(catalog.read_text().replace('version": 1', 'version": 2'))
    assert "Upgrade" in refusal(site)


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        (job(points=["P1"]), job(points=["P1"], tipo_medicao="COLETA"), "tipo_medicao"),
        (job(points=["P1"]), job(points=["P1"], hour_label="end"), "hour_label"),
        (job("parcela_usina", assets=[987]), job("parcela_usina", parcels=[987]), "parcels"),
    ],
)
def test_a_folder_remembers_what_it_holds(site, first, second, named):
    site.configure(first).harvest()
    assert named in refusal(site.configure(second))
    assert site.configure(second + 'folder = "apart"\n').harvest().complete


def test_gzip_shards_are_deterministic_and_fixed_at_creation(site):
    narrow, wide = (job(end=end, points=["P1"]) for end in ("2024-01-10", "2024-01-31"))
    site.configure(wide, output="plain").harvest()
    [plain] = site.shards().values()
    site.configure(wide, top='compression = "gzip"', output="at-once").harvest()
    at_once = site.shards()
    for each in (narrow, wide):
        site.configure(each, top='compression = "gzip"').harvest()
    assert site.shards() == at_once
    assert gzip.decompress(at_once["medida_final/mes=2024-01/P1.ndjson.gz"]) == plain
    assert verify(site.store).problems == []
    assert "gzip" in refusal(site.configure(wide, top='compression = "none"'))


def test_a_format_1_store_opens_whole_and_carries_on(site):
    """The fixture was written by the first release. Never regenerate it."""
    shutil.copytree(ROOT / "tests" / "store" / "format-1", site.store)
    stored, revisions = site.records(), site.revisions()
    verdict, status = verify(site.store), read_status(site.store)
    assert (verdict.files_checked, verdict.problems) == (6, [])
    assert [(d.folder, d.stored, d.empty, d.failed) for d in status.datasets] == [
        ("medida_final", 2, 2, 2),
        ("parcela_usina", 1, 0, 0),
    ]
    site.sim.settings.revision = 1
    site.configure(job(start="2024-01-31", end="2024-02-02", points=["AB/13,8"]))
    assert site.harvest(clock_at("2025-06-02")).complete
    assert site.periods() == [("2024-02-02", "2024-02-02")]
    assert (site.records()[:48], site.revisions()) == (stored, revisions)
