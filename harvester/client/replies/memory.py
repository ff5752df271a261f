"""Bounds the memory of all the replies that are being read or waiting to be stored."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

# Returns once the replies that have been read are stored.
Drain = Callable[[], Awaitable[object]]


class ReplyMemory:
    """Past its limit only one reply goes on, when the store has caught up. So one always ends."""

    def __init__(self, limit_bytes: int) -> None:
        self._free_bytes = limit_bytes
        self._overdraft = asyncio.Lock()

    @contextmanager
    def share(
        self, deadline: asyncio.Timeout, drain: Drain | None
    ) -> Iterator[Callable[[int], Awaitable[None]]]:
        """Gives one reply's way to take bytes. Its deadline stands still while it waits."""
        taken, is_overdrawn = 0, False

        async def take(size: int) -> None:
            nonlocal taken, is_overdrawn
            taken += size
            self._free_bytes -= size
            if self._free_bytes < 0 and not is_overdrawn:
                with _paused(deadline):
                    is_overdrawn = await self._overdraft.acquire()
                    if drain:
                        await drain()
            if self._free_bytes >= 0 and is_overdrawn:
                is_overdrawn = False
                self._overdraft.release()

        try:
            yield take
        finally:
            self._free_bytes += taken
            if is_overdrawn:
                self._overdraft.release()


@contextmanager
def _paused(deadline: asyncio.Timeout) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    seconds_left = (deadline.when() or 0) - loop.time()
    deadline.reschedule(None)
    yield
    deadline.reschedule(loop.time() + seconds_left)
