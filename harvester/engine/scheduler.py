"""One service's queue of work. Each service has its own, so a slow one holds up no other."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from enum import IntEnum

from harvester.concurrency import task_group
from harvester.engine.work import Task

# Neighbouring tasks are for different keys, so that one bad key never fills every slot.
_KEYS_INTERLEAVED = 8
_QUEUE_LENGTH = 4


class Priority(IntEnum):
    RECENT = 0
    BACKFILL = 1
    FAILED_BEFORE = 2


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
    def __init__(self, workers: int, may_take: Callable[[Priority], bool]) -> None:
        self._workers = workers
        self._may_take = may_take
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

    async def run(self, perform: Callable[[Task], Awaitable[object]]) -> None:
        async def work() -> None:
            while task := await self._queue.get():
                await perform(task)

        async with task_group() as group:
            workers = 0
            while task := await self._next():
                if workers < self._workers:
                    workers += 1
                    group.create_task(work())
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
