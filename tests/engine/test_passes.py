"""What one pass learns, and what it leaves for the next."""

import asyncio

from harvester.engine.fetch.window_size import WindowSize
from harvester.engine.runners.worker import Worker
from harvester.store.reader import StoreReader
from tests.support.model import days
from tests.support.office import moment
from tests.support.site import codes, job

NOW = moment("2024-06-01T06:00")
YEAR = {"start": "2023-01-01", "end": "2023-12-31"}
OURS = ("1001", days("2023-01-01"))


def worker_passes(office, count):
    """How long each says to rest, and how many count as complete."""

    async def work(clock):
        worker, rests = Worker(office.config, clock), []
        await worker.reload()
        for _ in range(count):
            rests.append(await worker.make_pass(asyncio.Event()))
            await asyncio.sleep(rests[-1])
        await worker.close()
        labels = {"account": "main", "outcome": "complete"}
        return rests, worker.metrics.registry.get_sample_value("harvester_passes_total", labels)

    return office.at(NOW, work)


def test_a_worker_whose_discovery_always_fails_counts_no_pass_as_complete(office):
    office.ccee.script = lambda _: "3007"
    assert not worker_passes(office.configure(job(points="all")), 12)[1]
    assert len(office.ccee.requests) < 3 * 12


def test_work_that_is_backing_off_is_no_success(office):
    office.ccee.script = lambda _: "3007"
    assert not worker_passes(office.configure(job(points=["P1"])), 6)[1]
    assert len(office.ccee.requests) < 6


def test_a_worker_does_not_rest_while_backfill_remains(office):
    for code in codes(20):
        office.ccee.add_point(code, OURS, until="2024-01-01")
    slow = office.account_toml().replace("\nurl", "\nquota = { requests = 1, seconds = 30 }\nurl")
    one_day = job(end="2024-01-01", points=codes(20))
    office.configure(
        one_day, accounts=slow, worker={"interval_seconds": 60}, http={"concurrency": 1}
    )
    assert worker_passes(office, 2)[0] == [0, 60]


def test_a_failed_discovery_forgets_no_failures_and_a_sound_one_those_not_wanted(office):
    def failed_keys():
        return [failed.key for failed in StoreReader(office.store).failures("medida_final")]

    office.ccee.script = lambda _: "3007"
    office.configure(job(points=["TYPO"])).harvest(NOW)
    office.configure(job(points="all")).harvest(NOW)
    assert failed_keys() == ["TYPO"]
    office.ccee.script = lambda _: None
    office.ccee.add_point("P1", OURS, until="2024-01-31")
    office.configure(job(points=["P1"])).harvest(NOW)
    assert failed_keys() == []


def test_the_profile_that_last_got_data_asks_first(office):
    office.ccee.add_point("P1", ("88", days("2023-01-01")), until="2024-01-31")
    both = {"points": ["P1"], "profiles": ["77", "88"], "window_months": 1}
    office.configure(job(**both)).harvest(NOW)
    office.configure(job(start="2023-12-01", **both)).harvest(NOW)
    assert [query.profile for query in office.ccee.requests] == ["88"]


def test_the_first_long_window_goes_alone(office):
    for code in codes(3):
        office.ccee.add_point(code, OURS, until="2023-12-31")
    office.ccee.add_point("A", OURS, until="2024-01-01")
    office.configure(job(points=["A"], end="2024-01-01"), job(**YEAR, points=codes(3)))
    sent_by_then = []
    office.ccee.script = lambda _: sent_by_then.append(len(office.ccee.requests))
    office.harvest(NOW)
    assert sent_by_then[1] == 2


async def test_no_data_waits_for_proof_that_is_on_its_way():
    size, year = WindowSize(12), days("2023-01-01", "2023-12-31")
    with size.trial(year):
        waiting = asyncio.create_task(size.await_proof(year))
        await asyncio.sleep(0)
        assert not waiting.done()
        size.worked(year)
    await waiting
    assert size.trusts(year)


def test_two_keys_shrink_the_window_and_three_once_its_length_is_proven():
    year = days("2023-01-01", "2023-12-31")
    unproven, proven = WindowSize(12), WindowSize(12)
    proven.worked(year)
    months = []
    for key in "AABC":
        for size in (unproven, proven):
            size.too_long(key, year, 3)
        months.append((unproven.months, proven.months))
    assert months == [(12, 12), (12, 12), (3, 12), (3, 3)]


def test_an_interruption_at_any_instant_of_discovery_is_tidy(office):
    office.ccee.agents = {str(number): f"5{number}" for number in range(20)}
    for profile in office.ccee.agents.values():
        office.ccee.add_point(f"P{profile}", (profile, days("2024-01-01")), until="2024-01-01")
    everything = job(end="2024-01-01", points="all", profiles="all", profile="1001")
    for instant in range(1, 60, 7):
        office.configure(everything, output=f"data{instant}", http={"concurrency": 4})
        office.ccee.script = lambda _, n=instant: (
            len(office.ccee.requests) >= n and office.stop.set()
        )
        assert office.harvest(NOW).exit_code == 130
