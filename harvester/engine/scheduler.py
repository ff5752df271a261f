"""One service's queue of work. Each service has its own, so a slow one holds up no other."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterator

from harvester.client.service import ServiceClient
from harvester.clock import Clock
from harvester.concurrency import TaskGroup
from harvester.engine.work import Priority, Task

# Neighbouring tasks are for different keys, so that one bad key never fills every slot.
_KEYS_INTERLEAVED = 8
_QUEUE_LENGTH = 4


class _Backlog:
    """Takes turns among profiles, and within a profile among its first few keys."""

    def __init__(self) -> None:
        self._profiles: dict[str, deque[Iterator[Task]]] = {}

    def add(self, profile: str, tasks: Iterator[Task]) -> None:
        self._profiles.setdefault(profile, deque()).append(tasks)

    def take(self) -> Task | None:
        while self._profiles:
            profile = next(iter(self._profiles))
            keys = self._profiles.pop(profile)
            while keys:
                tasks = keys.popleft()
                if task := next(tasks, None):
                    keys.insert(_KEYS_INTERLEAVED - 1, tasks)
                    self._profiles[profile] = keys
                    return task
        return None


class Scheduler:
    """Hands tasks to workers, by priority. After `deadline`, only recent data is taken."""

    def __init__(self, service: ServiceClient, deadline: float, clock: Clock) -> None:
        self._service = service
        self._deadline = deadline
        self._clock = clock
        # More workers than requests, so that a retry's wait or a write leaves no slot idle.
        self._workers = 2 * service.http.concurrency
        self._backlogs = {priority: _Backlog() for priority in Priority}
        self._queue: asyncio.Queue[Task | None] = asyncio.Queue(_QUEUE_LENGTH)
        self._changed = asyncio.Event()
        self._is_closed = False

    def add(self, priority: Priority, profile: str, tasks: Iterator[Task]) -> None:
        """`tasks` is drawn on only as workers come free."""
        self._backlogs[priority].add(profile, tasks)
        self._changed.set()

    def close(self) -> None:
        """Nothing more will be added."""
        self._is_closed = True
        self._changed.set()

    async def run(self, handle: Callable[[Task], Awaitable[object]]) -> None:
        async def work() -> None:
            while task := await self._queue.get():
                await handle(task)

        async with TaskGroup() as group:
            workers = 0
            while task := await self._next():
                if workers < self._workers:
                    workers += 1
                    group.start(work())
                await self._queue.put(task)
            for _ in range(workers):
                await self._queue.put(None)

    async def _next(self) -> Task | None:
        while True:
            for priority, backlog in self._backlogs.items():
                if self._may_take(priority) and (task := backlog.take()):
                    return task
            if self._is_closed:
                return None
            self._changed.clear()
            await self._changed.wait()

    def _may_take(self, priority: Priority) -> bool:
        if self._service.stopped_by:
            return False
        if priority is Priority.RECHECK and not self._is_closed:
            return False  # other work may yet be discovered
        return priority is Priority.RECENT or self._clock.monotonic() <= self._deadline
