"""Structured concurrency whose errors come out as themselves, not as groups."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from concurrent.futures import Future, wait
from contextlib import asynccontextmanager
from importlib import import_module
from importlib.util import find_spec
from threading import Thread
from typing import Any, Self, TypeVar

T = TypeVar("T")


@asynccontextmanager
async def task_group() -> AsyncIterator[asyncio.TaskGroup]:
    """The first error cancels the other tasks, and is raised alone."""
    try:
        async with asyncio.TaskGroup() as group:
            yield group
    except BaseExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def for_each(items: Iterable[T], work: Callable[[T], Awaitable[object]], limit: int) -> None:
    """Works through `items`, `limit` at a time."""
    remaining = iter(items)

    async def drain() -> None:
        for item in remaining:
            await work(item)

    async with task_group() as group:
        for _ in range(limit):
            group.create_task(drain())


async def until(stop: asyncio.Event, work: Awaitable[object]) -> bool:
    """Runs `work`, and cancels it if `stop` is set first. True if it finished."""
    working, stopping = asyncio.ensure_future(work), asyncio.ensure_future(stop.wait())
    try:
        await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
    finally:
        working.cancel()
        stopping.cancel()
        await asyncio.wait([working, stopping])
    if working.cancelled():
        return False
    working.result()
    return True


def run_loop(main: Callable[[], Coroutine[Any, Any, T]]) -> T:
    """Runs on a new loop of its own: uvloop where it is installed. No policy is changed."""
    new_loop = import_module("uvloop" if find_spec("uvloop") else "asyncio").new_event_loop
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main())


class BackgroundLoop:
    """A loop in a thread of its own, so that plain code can wait for it from anywhere."""

    def __enter__(self) -> Self:
        started = Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]]()

        async def serve() -> None:
            leave = asyncio.Event()
            started.set_result((asyncio.get_running_loop(), leave))
            await leave.wait()

        self._thread = Thread(target=run_loop, args=(serve,), name="harvester", daemon=True)
        self._thread.start()
        self._loop, self._leave = started.result()
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._leave.set)
            self._thread.join()

    def call(self, work: Awaitable[T]) -> T:
        """If the caller is interrupted, the work is cancelled and allowed to tidy up."""
        stop, result = asyncio.Event(), list[T]()

        async def keep_result() -> None:
            result.append(await work)

        running = asyncio.run_coroutine_threadsafe(until(stop, keep_result()), self._loop)
        try:
            # In steps, because Windows delivers Ctrl-C only between waits.
            while not wait([running], timeout=0.2).done:
                pass
        except BaseException:
            self._loop.call_soon_threadsafe(stop.set)
            wait([running])
            raise
        running.result()
        return result[0]
