"""Bounds the memory of all the replies that are being read at once."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager


class ReplyMemory:
    """Past its limit only one reply goes on, so one always ends and makes room for the others."""

    def __init__(self, limit_bytes: int) -> None:
        self._free_bytes = limit_bytes
        self._overdraft = asyncio.Lock()

    @contextmanager
    def share(self, deadline: asyncio.Timeout) -> Iterator[Callable[[int], Awaitable[None]]]:
        """Gives one reply's way to take bytes. Its deadline stands still while it waits."""
        taken, is_overdrawn = 0, False

        async def take(size: int) -> None:
            nonlocal taken, is_overdrawn
            taken += size
            self._free_bytes -= size
            if self._free_bytes < 0 and not is_overdrawn:
                with _paused(deadline):
                    is_overdrawn = await self._overdraft.acquire()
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
