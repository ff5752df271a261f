import asyncio

from harvester.client.replies.memory import ReplyMemory
from tests.support.site import codes, hours, job

LIMIT, REPLY, REPLIES = 100, 60, 32


async def test_replies_wait_for_each_other_and_for_a_slow_store_without_timing_out(virtual_clock):
    memory, store, held, peak = ReplyMemory(LIMIT), asyncio.Lock(), 0, 0

    async def drain():
        async with store:
            pass

    async def read_and_store():
        nonlocal held, peak
        async with asyncio.timeout(REPLY + 1) as deadline:
            with memory.share(deadline, drain) as take:
                for _ in range(REPLY):
                    await take(1)
                    held += 1
                    peak = max(peak, held)
                    await asyncio.sleep(1)
        async with store:
            await asyncio.sleep(1_000)
            held -= REPLY

    await asyncio.gather(*(read_and_store() for _ in range(REPLIES)))
    assert LIMIT < peak <= LIMIT + 3 * REPLY


def test_replies_that_each_exceed_the_limit_are_all_stored(site, monkeypatch):
    monkeypatch.setattr("harvester.client.shared.MAX_BYTES_IN_FLIGHT", LIMIT)
    assert site.configure(job(end="2024-01-01", points=codes(4))).harvest().complete
    assert site.starts() == hours("2024-01-01", "2024-01-01") * 4
