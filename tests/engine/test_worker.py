import asyncio
import re
import signal
import sys
import urllib.error
import urllib.request
from datetime import datetime
from types import SimpleNamespace

import pytest

from harvester.clock import Clock
from harvester.engine.runners.worker import Worker
from harvester.errors import LoginError
from harvester.periods import BRASILIA
from tests.support.site import ROOT, codes, hours, job, wait_for


@pytest.fixture
async def passes(site):
    """Each call rereads the config and makes one pass at the time given."""
    state = SimpleNamespace(now=0, worker=None)

    async def make_pass(moment):
        state.now = datetime.fromisoformat(moment).replace(tzinfo=BRASILIA).timestamp()
        state.worker = state.worker or Worker(site.config, Clock(now=lambda: state.now))
        site.sim.requests.clear()
        await state.worker.reload()
        await state.worker.make_pass(asyncio.Event())
        return [seen.keys[0] for seen in site.asked()]

    yield make_pass
    await state.worker.close()


async def test_it_follows_yesterday_and_serves_recent_data_first(site, passes):
    jobs = job(start="2023-06-01", end=None, points=codes(3))
    site.configure(jobs, http={"concurrency": 1}, refresh={"settle_days": 5})
    await passes("2024-03-10")
    assert [f"{seen.start:%F}" for seen in site.asked()[:3]] == ["2024-03-01"] * 3
    assert await passes("2024-03-10T12:00") == []
    await passes("2024-03-12")
    assert site.starts(ponto_medicao_codigo="PONTO001") == hours("2023-06-01", "2024-03-11")


async def test_it_rereads_its_lists_and_keeps_the_last_good_ones(site, passes):
    (listed := site.folder / "pontos.txt").write_text("P1\n")
    site.configure(job(start="2024-03-01", end=None, points_file="pontos.txt"))
    assert await passes("2024-03-02") == ["P1"]
    listed.write_text("P1\nP2\n")
    assert await passes("2024-03-02T01:00") == ["P2"]
    listed.unlink()
    assert sorted(await passes("2024-03-03T02:00")) == ["P1", "P2"]
    site.config.write_text("[[broken")
    assert sorted(await passes("2024-03-04T03:00")) == ["P1", "P2"]


async def test_work_that_keeps_failing_backs_off(site, passes):
    site.sim.settings.refused_keys = {"BAD1": "3006"}
    site.configure(job(points=["BAD1"]), worker={"interval_seconds": 3600})
    tried = [hour for hour in range(14) if await passes(f"2025-01-01T{hour:02}:00")]
    assert tried == [0, 1, 2, 5, 11]


async def test_a_refused_login_stops_that_account_until_its_password_changes(site, passes):
    site.sim.settings.users = {"a": "1", "b": "2"}
    accounts = site.sim.account_toml("a", "a") + site.sim.account_toml("b", "b")
    jobs = [job(account=name, points=[f"{name}1"]) for name in "ab"]
    site.configure(*jobs, accounts=accounts, refresh={"settle_days": 9999, "every_hours": 0})
    site.sim.settings.users = {"a": "1", "b": "new"}
    assert sorted(await passes("2025-01-01")) == ["A1", "B1"]
    assert await passes("2025-01-02") == ["A1"]
    site.sim.account_toml("b", "b")
    assert sorted(await passes("2025-01-03")) == ["A1", "B1"]
    site.sim.settings.users = {"a": "x", "b": "y"}
    with pytest.raises(LoginError):
        await passes("2025-01-04")


async def test_it_outlives_a_full_temporary_folder(site, passes, monkeypatch):
    site.configure(job(start="2024-03-01", end=None, points=["P1"]))
    await passes("2024-03-02")
    monkeypatch.delattr("os.memfd_create", raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(site.folder / "absent"))
    assert await passes("2024-03-04") == ["P1"]


def get(port, path):
    try:
        with urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to handle")
def test_metrics_health_and_sigterm(site):
    site.configure(
        job(points=["P1"]),
        worker={"interval_seconds": 0.2, "listen": "127.0.0.1:0"},
        refresh={"settle_days": 9999, "every_hours": 0},
    )
    process = site.start("worker")
    wait_for(lambda: site.events("pass_ended"))
    port = site.events("listening")[0]["port"]
    assert get(port, "/healthz")[0] == 200
    metrics = get(port, "/metrics")[1]
    assert 'requests_total{account="main",outcome="ok",service="ListarMedidaBSv1"}' in metrics
    assert "P1" not in metrics
    documents = [ROOT / "configs" / "alerts.yml", ROOT / "docs" / "operations.md"]
    named = {
        n for path in documents for n in re.findall(r"harvester_[a-z_]+", path.read_text("utf-8"))
    }
    assert len(named) > 8
    assert [name for name in named if name not in metrics] == []

    site.sim.settings.stall_seconds, site.sim.settings.script = 100, lambda _: "stall"
    wait_for(lambda: get(port, "/healthz")[0] == 503)
    process.send_signal(signal.SIGTERM)
    assert process.wait(10) == 0


def test_its_last_refused_login_is_scraped_before_it_exits(site):
    site.configure(job(points=["P1"]), worker={"listen": "127.0.0.1:0"})
    site.sim.settings.users = {"simulado": "another"}
    process = site.start("worker")
    wait_for(lambda: site.events("account_stopped"))
    metrics = get(site.events("listening")[0]["port"], "/metrics")[1]
    assert 'harvester_account_stopped{account="main"} 1' in metrics
    assert (process.wait(30), len(site.asked())) == (3, 1)
