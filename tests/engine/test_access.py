"""Whole harvests through what CCEE, a gateway or this computer may put in the way."""

import asyncio
import subprocess
import sys
import time

import pytest

from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.engine.session import open_sessions
from tests.support.site import COMMAND, clock_at, codes, job

DAY = {"end": "2024-01-01"}
DAY_SECONDS = 86_400


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr("harvester.client.service.backoff_seconds", lambda _: 0)


@pytest.mark.parametrize("code", ["4001", "9999"])
def test_a_first_asset_that_always_fails_costs_only_itself(site, code):
    site.sim.settings.points_per_profile = 60
    assets = [asset.code for asset in site.sim.market.assets if asset.profile == "1001"][:20]
    site.sim.settings.refused_keys = {assets[0]: code}
    [problem] = site.configure(job("topologia", assets=assets)).harvest().failures
    assert (problem.code, problem.count, len(site.shards())) == (code, 1, 19)


def test_a_denied_listing_is_said_after_a_few_requests_with_a_way_on(site):
    site.sim.settings.denied = {"listarPontoMedicao"}
    summary = site.configure(job(points="all")).harvest()
    [problem] = summary.failures
    assert (summary.exit_code, problem.cause, summary.requests) == (1, "request_denied", 6)
    assert "listing is denied" in problem.message
    assert "points_file" in problem.remedy


@pytest.mark.parametrize("fault", ["uncoded-bad-login", "foreign-bad-login"])
def test_a_refused_password_is_sent_once_by_all_the_accounts_that_have_it(site, fault):
    site.sim.settings.script = lambda _: fault
    accounts = site.sim.account_toml("a") + site.sim.account_toml("b")
    jobs = job(account="a", points=codes(9)), job("pld_horario", account="b")
    summary = site.configure(*jobs, accounts=accounts).harvest()
    assert (summary.exit_code, len(site.asked())) == (3, 1)


def test_dropping_every_reused_connection_costs_no_attempt_and_few_requests(site):
    site.sim.settings.script = lambda _: "stale-keep-alive"
    site.configure(job(points=codes(20), **DAY), http={"max_attempts": 1, "concurrency": 2})
    assert site.harvest().rows == 20 * 24
    assert 20 < len(site.asked()) <= 22


def test_gzip_in_several_members_is_read(site):
    site.sim.settings.script = lambda _: "gzip-members"
    summary = site.configure(job(points=["P1"])).harvest()
    assert (summary.rows, summary.requests) == (744, 1)


def test_a_wrong_clock_is_noted_and_logged_once(site, caplog):
    site.configure(job(points=codes(3), **DAY))
    [note] = site.harvest(Clock(now=lambda: time.time() + 180 * DAY_SECONDS)).notes
    assert "clock is 180 days ahead" in note
    assert caplog.text.count("clock_is_wrong") == 1


def test_a_learnt_quota_is_remembered_for_a_week_while_the_setting_stands(site):
    def starts_slow(day, quota=(60_000, 60)):
        accounts = site.sim.account_toml(quota=quota)
        site.configure(job(points=codes(7), **DAY), accounts=accounts, http={"concurrency": 1})
        notes = site.harvest(clock_at(day), refresh=True).notes
        return any("the quota learnt this week" in note for note in notes)

    def learn(day):
        site.sim.settings.script = lambda _: "quota" if len(site.asked()) in (6, 7) else None
        starts_slow(day)
        site.sim.settings.script = None

    learn("2024-06-01")
    assert (starts_slow("2024-06-07"), starts_slow("2024-06-09")) == (True, False)
    learn("2024-06-10")
    assert not starts_slow("2024-06-11", quota=(50_000, 60))


async def turns(site, clock, count):
    """When each account's first `count` requests may go, from the start of a run."""
    config = load_config(site.config, clock.today())
    service, began_at = config.jobs[0].folder.dataset.service, clock.monotonic()

    async def turn(session):
        await session.client.service(service).budget.acquire()
        return round(clock.monotonic() - began_at)

    async with open_sessions(config, config.accounts, clock) as sessions:
        return sorted(await asyncio.gather(*map(turn, sessions * count)))


async def test_accounts_with_one_username_share_its_quota(site, virtual_clock):
    accounts = "".join(site.sim.account_toml(name, quota=(1, 10)) for name in "ab")
    site.configure(job(account="a", points=["P1"]), accounts=accounts)
    assert await turns(site, virtual_clock, 2) == [1, 11, 22, 32]


async def test_a_restart_waits_out_the_turn_that_a_killed_run_may_have_taken(site, virtual_clock):
    site.configure(job(points=["P1"]), accounts=site.sim.account_toml(quota=(1, 10)))
    assert [await turns(site, virtual_clock, 1) for _ in range(2)] == [[1], [10]]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_a_low_limit_on_open_files_bounds_the_connections(site):
    site.sim.settings.latency_seconds = 0.1
    site.configure(job(points=codes(150), **DAY), http={"concurrency": 150, "max_attempts": 1})
    line = ["sh", "-c", 'ulimit -n 64 && exec "$@"', "sh", *COMMAND, "run", str(site.config)]
    assert subprocess.run(line, capture_output=True).returncode == 0
    assert len({seen.connection for seen in site.asked()}) <= 64 // 3
