"""A list that many can read while it is still growing."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Generic, TypeVar

T = TypeVar("T")


class Feed(Generic[T]):
    """Items are only ever added, and every reader gets them all."""

    def __init__(self) -> None:
        self.items: list[T] = []
        self.is_complete = False
        self._changed = asyncio.Event()

    def add(self, items: Iterable[T]) -> None:
        self.items.extend(items)
        self._wake()

    def complete(self) -> None:
        self.is_complete = True
        self._wake()

    async def batches(self) -> AsyncIterator[list[T]]:
        """Every item from the first, in whatever groups they have arrived."""
        read = 0
        while read < len(self.items) or not self.is_complete:
            if batch := self.items[read:]:
                read += len(batch)
                yield batch
            else:
                await self._changed.wait()

    async def whole(self) -> list[T]:
        while not self.is_complete:
            await self._changed.wait()
        return self.items

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
