import os
import shutil

import pytest

from harvester.store.verify import verify
from tests.support.site import command, job

JANUARY, FEBRUARY, MARCH = (f"medida_final/mes=2024-0{month}/P1.ndjson" for month in "123")


@pytest.fixture
def whole(site):
    site.configure(job(end="2024-04-30", points=["P1", "P2"])).harvest()
    return site.shards()


def test_damage_is_named_set_aside_and_fetched_again(site, whole):
    altered = whole[JANUARY].replace(b"HCC", b"HCI", 1)
    stray = "medida_final/mes=2024-01/P9.ndjson"
    (site.store / JANUARY).write_bytes(altered)
    (site.store / MARCH).unlink()
    (site.store / stray).write_bytes(whole[JANUARY])
    done = command("verify", site.store)
    assert done.returncode == 1
    named = [line.split() for line in done.stdout.splitlines()[:3]]
    assert named == [["altered", JANUARY], ["missing", MARCH], ["stray", stray]]

    assert command("verify", site.store, "--repair").returncode == 0
    aside = (site.store / "_state" / "damaged").rglob("*.ndjson.*")
    assert {path.read_bytes() for path in aside} == {altered, whole[JANUARY]}
    site.harvest()
    assert site.periods() == [("2024-01-01", "2024-01-31"), ("2024-03-01", "2024-03-31")]
    assert (site.shards(), verify(site.store).problems) == (whole, [])


def ledger(site):
    return site.store / "_state" / "accounts" / "main" / "ledger.sqlite"


LOSSES = {
    "deleted": lambda site: ledger(site).unlink(),
    "garbage": lambda site: ledger(site).write_bytes(b"not a database" * 500),
    "torn": lambda site: ledger(site).write_bytes(
        ledger(site).read_bytes()[:5000] + b"\xff" * 20000
    ),
}


@pytest.mark.parametrize(
    "lose", [*LOSSES.values(), lambda site: shutil.rmtree(site.store / "_state")]
)
def test_a_lost_ledger_costs_requests_never_data(site, whole, lose):
    lose(site)
    site.sim.settings.script = lambda seen: "3001" if seen.keys == ("P2",) else None
    summary = site.harvest()
    assert (summary.complete, summary.folders["medida_final"].shards_written) == (True, 0)
    assert (site.shards(), verify(site.store).problems) == (whole, [])


@pytest.mark.parametrize("lose", LOSSES.values(), ids=LOSSES)
def test_repair_keeps_whole_shards_when_it_is_the_ledger_that_was_lost(site, whole, lose):
    lose(site)
    assert not verify(site.store).is_sound
    assert verify(site.store, repair=True).is_sound
    assert (site.shards(), verify(site.store).problems) == (whole, [])


def test_a_shard_that_rots_unseen_is_never_merged_into(site):
    site.configure(job(end="2024-01-10", points=["P1"])).harvest()
    path = site.store / JANUARY
    before = path.stat()
    path.write_bytes(site.shards()[JANUARY].replace(b"HCC", b"XXX"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    summary = site.configure(job(points=["P1"])).harvest()
    assert [problem.cause for problem in summary.failures] == ["shard_damaged"]
    assert site.harvest().complete
    assert (len(site.records()), site.records(status="XXX")) == (31 * 24, [])
