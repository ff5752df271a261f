"""Structured concurrency whose errors come out as themselves, not as groups."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from concurrent.futures import Future, wait
from importlib import import_module
from importlib.util import find_spec
from threading import Thread, current_thread
from typing import Any, Self, TypeVar

T = TypeVar("T")


class TaskGroup(asyncio.TaskGroup):
    """The first error cancels the other tasks, and is raised alone."""

    async def __aexit__(self, *error: Any) -> None:
        try:
            await super().__aexit__(*error)
        except BaseExceptionGroup as errors:
            raise errors.exceptions[0] from None

    def start(self, work: Coroutine[Any, Any, object]) -> None:
        """Any task inside the group may call this, even before a cancellation has reached it."""
        try:
            self.create_task(work)
        except RuntimeError:  # the group is shutting down
            work.close()
            raise asyncio.CancelledError from None


class FirstAlone:
    """Holds everyone back while the first to come finds something out."""

    def __init__(self) -> None:
        self._released: asyncio.Event | None = None

    async def __aenter__(self) -> None:
        if self._released:
            await self._released.wait()
        self._released = self._released or asyncio.Event()

    async def __aexit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        if self._released:
            self._released.set()


async def for_each(items: Iterable[T], work: Callable[[T], Awaitable[object]], limit: int) -> None:
    """Works through `items`, `limit` at a time."""
    remaining = iter(items)

    async def drain() -> None:
        for item in remaining:
            await work(item)

    async with TaskGroup() as group:
        for _ in range(limit):
            group.start(drain())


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
        if self.can_be_waited_for:
            self._thread.join()

    @property
    def can_be_waited_for(self) -> bool:
        """Not by a finaliser that runs in the loop's own thread, or after Python has frozen it."""
        is_frozen = sys.is_finalizing() or not self._thread.is_alive()
        return not is_frozen and current_thread() is not self._thread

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
