"""The budget against a model of CCEE's sliding window, in virtual time."""

import asyncio
import random
from bisect import bisect_left

import pytest

from harvester.client.quota import Budget
from harvester.config.model import Quota


class Window:
    def __init__(self, clock, requests, seconds, refusal_seconds=0.02):
        self.clock, self.requests, self.seconds = clock, requests, seconds
        self.refusal_seconds = refusal_seconds
        self.accepted, self.refused = [], 0

    def admits(self):
        now = self.clock.monotonic()
        if len(self.accepted) - bisect_left(self.accepted, now - self.seconds) >= self.requests:
            self.refused += 1
            return False
        self.accepted.append(now)
        return True

    async def load(self, budget, seconds, handshake=lambda: 0):
        async def keep_asking():
            while True:
                await budget.acquire()
                await asyncio.sleep(handshake())
                budget.throttle.sent(sent_at := await budget.sending())
                if self.admits():
                    await asyncio.sleep(1)
                    budget.throttle.accepted(sent_at)
                else:
                    await asyncio.sleep(self.refusal_seconds)
                    budget.throttle.refused(sent_at)

        workers = [asyncio.create_task(keep_asking()) for _ in range(64)]
        await asyncio.sleep(seconds)
        for worker in workers:
            worker.cancel()
        await asyncio.wait(workers)


@pytest.mark.parametrize(("requests", "seconds"), [(600, 60), (400, 60), (20, 1), (3, 10)])
async def test_it_fills_the_quota_and_never_crosses_it(virtual_clock, requests, seconds):
    server, jitter = Window(virtual_clock, requests, seconds), random.Random(1)
    budget = Budget(Quota(requests, seconds), virtual_clock, restarted=False)
    await server.load(budget, 10 * seconds, handshake=lambda: jitter.choice([0] * 30 + [0.08]))
    assert server.refused == 0
    assert len(server.accepted) >= 0.93 * 10 * requests


@pytest.mark.parametrize("requests", [600, 5])
async def test_restarts_never_cross_it(virtual_clock, requests):
    server, lifetimes = Window(virtual_clock, requests, 60), random.Random(1)
    for _ in range(40):
        budget = Budget(Quota(requests, 60), virtual_clock, restarted=True)
        await server.load(budget, lifetimes.uniform(0.5, 15))
    assert server.accepted
    assert server.refused == 0


async def test_half_a_request_a_second_is_one_every_two(virtual_clock):
    server = Window(virtual_clock, 1, 2)
    await server.load(Budget(Quota(0.5, 1), virtual_clock, restarted=False), 21)
    assert (len(server.accepted), server.refused) == (10, 0)


@pytest.mark.parametrize(
    ("configured", "true", "run_seconds", "refusal_seconds"),
    [
        ((600, 60), (400, 60), 600, 0.02),
        ((600, 60), (400, 60), 600, 1),
        ((600, 60), (20, 3), 30, 0.02),
        ((150, 10), (100, 10), 30, 0.02),
        ((60, 5), (40, 5), 30, 0.3),
        ((60, 2), (40, 2), 30, 0.1),
        ((15, 1), (10, 1), 30, 0.02),
        ((10, 1), (400, 60), 600, 0.02),
    ],
)
async def test_it_learns_a_lower_quota(
    virtual_clock, configured, true, run_seconds, refusal_seconds
):
    server = Window(virtual_clock, *true, refusal_seconds)
    await server.load(Budget(Quota(*configured), virtual_clock, restarted=False), run_seconds)
    assert 0 < server.refused <= 0.05 * (server.refused + len(server.accepted))
    assert len(server.accepted) >= 0.75 * true[0] * run_seconds / true[1]


async def test_it_creeps_back_to_the_configured_quota_and_no_further(virtual_clock):
    server = Window(virtual_clock, 20, 2)
    budget = Budget(Quota(60, 2), virtual_clock, restarted=False)
    await server.load(budget, 10)
    server.requests = 60
    await server.load(budget, 35)
    server.refused, before = 0, len(server.accepted)
    await server.load(budget, 10)
    assert server.refused == 0
    assert len(server.accepted) - before >= 0.93 * 300


async def test_a_later_run_that_starts_from_the_learnt_rate_is_not_refused(virtual_clock):
    server = Window(virtual_clock, 400, 60)
    first, later = (Budget(Quota(600, 60), virtual_clock, restarted=True) for _ in range(2))
    await server.load(first, 120)
    await asyncio.sleep(3_600)
    later.throttle.recall(first.throttle.lasting_rate)
    server.refused, before = 0, len(server.accepted)
    await server.load(later, 300)
    assert server.refused == 0
    assert len(server.accepted) - before >= 0.9 * 2_000


async def test_one_stray_refusal_is_not_remembered(virtual_clock):
    budget = Budget(Quota(600, 60), virtual_clock, restarted=False)
    await Window(virtual_clock, 600, 60).load(budget, 2)
    budget.throttle.refused(virtual_clock.monotonic())
    assert budget.throttle.lasting_rate is None
