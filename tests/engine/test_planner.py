"""The planner and the scheduler, with no server and no store."""

import asyncio
from datetime import date
from types import SimpleNamespace

from harvester.clock import Clock
from harvester.config.model import Http, Job, Listed, Refresh, Scope
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.engine.plan.planner import Planner, partition
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.scheduler import Scheduler
from harvester.engine.work import Priority, Route, Task
from harvester.failures import Cause, Failure
from harvester.store.freshness import Fetch
from harvester.store.model import FailedFetch, History
from tests.support.model import days
from tests.support.office import moment

TODAY, NOW = date(2024, 6, 1), moment("2024-06-01T06:00")
NOTHING = History([], [], [])


def a_job(span, dataset="medida_final"):
    return Job(
        Folder.plain(DATASETS[dataset]), "main", ("1",), False, (Listed("A", None),), *span, None
    )


def batches(job, histories, *, recent_first=False, backoff_seconds=0):
    policy = RefreshPolicy(Refresh(settle_days=10), NOW, backoff_seconds=backoff_seconds)
    partitions = partition([(job, Route(code, ("1",))) for code in histories], TODAY)
    known = zip(partitions, histories.values(), strict=True)
    return list(Planner(policy, Scope(), recent_first=recent_first).batches(known))


def failed(span, streak):
    failure = FailedFetch("f", "A", span, "1", Failure(Cause.REFUSED, ""), NOW - 60, streak)
    return History([], [failure], [])


def test_each_day_of_a_key_goes_to_one_partition_with_every_profile_that_wants_it():
    first, second = a_job(days("2024-01-01", "2024-01-20")), a_job(days("2024-01-10", "2024-02-10"))
    parts = partition([(first, Route("A", ("1",))), (second, Route("A", ("2",)))], TODAY)
    assert [(each.span, each.route.profiles) for each in parts] == [
        (days("2024-01-01", "2024-01-09"), ("1",)),
        (days("2024-01-10", "2024-01-20"), ("1", "2")),
        (days("2024-01-21", "2024-02-10"), ("2",)),
    ]


def test_keys_share_a_request_only_if_they_need_the_same_days():
    january, february = days("2024-01-01", "2024-01-31"), days("2024-02-01", "2024-02-29")
    job = a_job(days("2024-01-01", "2024-02-29"), "montante_mensal")
    half_done = History([Fetch.of(january, NOW, ["1"], has_rows=True)], [], [])
    found = batches(job, {"A": NOTHING, "B": half_done, "C": NOTHING})
    shapes = {tuple(each.key for each in batch.partitions): batch.spans for batch in found}
    assert shapes == {("A", "C"): (job.period(TODAY),), ("B",): (february,)}


def test_work_that_failed_before_goes_last_and_may_back_off():
    job = a_job(span := days("2024-01-01", "2024-01-31"))
    histories = {"A": failed(span, 1), "B": NOTHING, "C": failed(span, 2), "D": failed(span, 0)}
    ranks = {b.partitions[0].key: b.priority for b in batches(job, histories, backoff_seconds=900)}
    assert ranks == {"A": Priority.FAILED_BEFORE, "B": Priority.BACKFILL, "D": Priority.BACKFILL}


def test_old_answers_are_rechecked_apart_from_the_days_that_are_due():
    january, february = days("2024-01-01", "2024-01-31"), days("2024-02-01", "2024-02-29")
    old = History([Fetch.of(january, moment("2024-03-01"), ["1"], has_rows=True)], [], [])
    found = batches(a_job(days("2024-01-01", "2024-02-29")), {"A": old})
    assert {batch.priority: batch.spans for batch in found} == {
        Priority.BACKFILL: (february,),
        Priority.RECHECK: (january,),
    }


def test_a_worker_takes_recent_days_apart():
    found = batches(a_job(days("2024-01-01", "2024-05-31")), {"A": NOTHING}, recent_first=True)
    assert {batch.priority: batch.spans for batch in found} == {
        Priority.RECENT: (days("2024-05-01", "2024-05-31"),),
        Priority.BACKFILL: (days("2024-01-01", "2024-04-30"),),
    }


class Rig:
    """A scheduler whose tasks are names, and each take a second."""

    def __init__(self, deadline=1e9):
        self.service = SimpleNamespace(http=Http(concurrency=1), stopped_by=None)
        self.scheduler = Scheduler(self.service, deadline, Clock(monotonic=lambda: len(self.done)))
        self.made, self.done, self.most_ahead = 0, [], 0

    def add(self, name, count, priority=Priority.BACKFILL, profile="1"):
        def tasks():
            for _ in range(count):
                self.made += 1
                yield Task(name, None)

        self.scheduler.add(priority, profile, tasks())

    async def run(self):
        async def handle(task):
            self.most_ahead = max(self.most_ahead, self.made - len(self.done))
            self.done.append(task.partitions)
            await asyncio.sleep(0)

        self.scheduler.close()
        await self.scheduler.run(handle)
        return "".join(self.done)


async def test_tasks_go_by_priority():
    rig = Rig()
    for priority in reversed(Priority):
        rig.add(str(priority.value), 2, priority)
    assert await rig.run() == "00112233"


async def test_keys_are_interleaved_and_profiles_take_turns():
    rig = Rig()
    rig.add("a", 3)
    rig.add("b", 3)
    rig.add("X", 2, profile="2")
    assert await rig.run() == "aXbXabab"


async def test_tasks_are_made_only_as_workers_come_free():
    rig = Rig()
    rig.add("a", 1000)
    await rig.run()
    assert (len(rig.done), rig.most_ahead < 10) == (1000, True)


async def test_backfill_gives_way_at_its_deadline_and_recent_work_does_not():
    rig = Rig(deadline=5)
    rig.add("r", 20, Priority.RECENT)
    rig.add("b", 20)
    assert await rig.run() == "r" * 20


async def test_a_stopped_service_is_given_no_more():
    rig = Rig()
    rig.add("a", 5)
    rig.service.stopped_by = Failure(Cause.OUTAGE, "")
    assert await rig.run() == ""


async def test_rechecks_wait_for_work_that_is_still_being_discovered():
    rig = Rig()
    rig.add("r", 2, Priority.RECHECK)

    async def handle(task):
        rig.done.append(task.partitions)

    running = asyncio.create_task(rig.scheduler.run(handle))
    await asyncio.sleep(0)
    rig.add("b", 2)
    rig.scheduler.close()
    await running
    assert "".join(rig.done) == "bbrr"
