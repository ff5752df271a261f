import asyncio

from harvester.client.replies.memory import ReplyMemory


async def test_replies_past_the_limit_take_turns_and_waiting_is_no_time_out(virtual_clock):
    memory, held, peak = ReplyMemory(100), {}, 0

    async def read(name):
        nonlocal peak
        async with asyncio.timeout(61) as deadline:
            with memory.share(deadline) as take:
                for size in range(1, 61):
                    await take(1)
                    held[name] = size
                    peak = max(peak, sum(held.values()))
                    await asyncio.sleep(1)
                del held[name]

    await asyncio.gather(*map(read, range(32)))
    assert 100 < peak <= 100 + 60 + 32
