import asyncio
import time
from collections import Counter

from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.engine.runners.once import harvest
from tests.support.model import days
from tests.support.site import codes, hours, job

DAY = {"end": "2024-01-01"}


async def harvest_until(site, condition):
    clock, stop = Clock(), asyncio.Event()
    running = asyncio.create_task(
        harvest(load_config(site.config, clock.today()), clock, stop=stop)
    )
    deadline = time.monotonic() + 40
    while not condition() and not running.done():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.01)
    stop.set()
    return await running


def test_jobs_profiles_and_retries_share_one_budget(site):
    settings = site.sim.settings
    settings.quota_requests, settings.quota_seconds, settings.latency_seconds = 30, 3, 0.3
    settings.script = lambda _: "1001" if len(site.asked()) % 9 == 0 else None
    other = job("medida_consolidada", **DAY, points=codes(18), profile="1002")
    assert site.configure(job(**DAY, points=codes(18)), other).harvest().complete
    assert len(site.asked()) > 36
    assert site.sim.busiest_window(3) <= 30


async def test_profiles_take_turns_however_much_each_wants(site):
    small = job(**DAY, points=[f"S{n}" for n in range(30)], profile="1002")
    site.configure(job(**DAY, points=codes(900)), small, http={"concurrency": 2})
    await harvest_until(site, lambda: len(site.asked()) >= 40)
    shares = Counter(seen.profile for seen in site.asked()[:40])
    assert min(shares["1001"], shares["1002"]) >= 17


async def test_a_slow_service_holds_up_no_other(site):
    first = []
    site.sim.settings.stall_seconds = 100
    site.sim.settings.script = lambda seen: (
        first.append(seen)
        or ("stall" if seen.operation == "listarPLD" and len(first) > 1 else None)
    )
    prices = job("pld_horario", "2016-01-01", "2023-12-31", window_months=1)
    site.configure(prices, job(**DAY, points=codes(30)), http={"concurrency": 2})
    await harvest_until(site, lambda: len(site.shards("medida_final")) == 30)
    assert len(site.asked("listarPLD")) <= 3


async def test_a_huge_job_starts_without_making_all_its_work(site):
    site.configure(job(start="2020-01-01", end="2024-12-31", points=codes(5000), window_months=1))
    most_tasks = 0

    def has_begun():
        nonlocal most_tasks
        most_tasks = max(most_tasks, len(asyncio.all_tasks()))
        return len(site.asked()) > 40

    assert (await harvest_until(site, has_begun)).interrupted
    assert most_tasks < 300


def test_a_shard_that_two_jobs_want_is_fetched_once(site):
    later = job(start="2024-01-10", end="2024-02-10", points=["P1"])
    site.configure(job(end="2024-01-20", points=["P1"]), later, later).harvest()
    assert site.periods() == [("2024-01-01", "2024-01-20"), ("2024-01-21", "2024-02-10")]
    assert site.starts() == hours("2024-01-01", "2024-02-10")


def test_listed_points_go_to_whichever_profile_gets_their_data(site):
    site.sim.settings.any_point = False
    points, profiles = [point.code for point in site.sim.market.points], site.sim.market.profiles
    assert site.configure(job(**DAY, points=points, profiles=profiles)).harvest().complete
    assert Counter(r["ponto_medicao_codigo"] for r in site.records()) == dict.fromkeys(points, 24)
    assert {record["perfil"] for record in site.records()} == set(profiles)


def test_a_rows_profile_overrides_the_jobs(site):
    (site.folder / "pontos.csv").write_text("Ponto de Medição;Perfil\np1;1002\np2;\n", "cp1252")
    site.configure(job(**DAY, points_file="pontos.csv")).harvest()
    assert {(s.keys[0], s.profile) for s in site.asked()} == {("P1", "1002"), ("P2", "1001")}


def two_accounts(site):
    site.sim.settings.users = {"a": "1", "b": "2"}
    return site.sim.account_toml("a", "a") + site.sim.account_toml("b", "b")


def test_a_key_belongs_to_one_account(site):
    site.sim.settings.any_point = False
    jobs = [job(**DAY, account=name, profiles="all", profile=1001, points="all") for name in "ab"]
    site.configure(*jobs, accounts=two_accounts(site))
    assert site.harvest(account="b").complete
    summary = site.harvest(account="a")
    assert summary.complete
    assert not site.asked("listarMedida")
    assert "to account 'b'" in summary.notes[0]


def test_a_listed_key_that_its_owner_will_not_fetch_is_a_failure(site):
    accounts = two_accounts(site)
    site.configure(job(**DAY, account="a", points=["P1"]), accounts=accounts).harvest()
    summary = site.configure(job(account="b", points=["P1", "P2"]), accounts=accounts).harvest()
    assert (summary.exit_code, summary.rows) == (1, 31 * 24)
    assert "account 'a'" in summary.failures[0].message


def test_each_job_keeps_its_own_window(office):
    office.ccee.add_point("P1", ("1001", days("2024-01-01")), until="2024-03-31")
    office.ccee.add_point("P2", ("1001", days("2024-01-01")), until="2024-03-31")
    jobs = (job(end="2024-03-31", points=[f"P{n}"], window_months=2 * n - 1) for n in (1, 2))
    office.configure(*jobs).harvest("2024-06-01")
    asked = sorted((query.keys[0], query.span.months) for query in office.ccee.asked())
    assert asked == [("P1", 1)] * 3 + [("P2", 3)]
