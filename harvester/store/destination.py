"""What a harvest needs from the place where its records go."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from harvester.datasets.model import Folder
from harvester.periods import Span
from harvester.records import Record
from harvester.store.ledger import Failed
from harvester.store.reader import History
from harvester.store.write.writer import Delivery, Saved


class Standing(NamedTuple):
    owner: str
    history: History


class Destination(Protocol):
    async def begin(self, folders: Sequence[Folder], settle_days: int) -> None:
        """A pass is about to say afresh what these folders want."""

    async def survey(self, folder: Folder, wants: Sequence[tuple[str, Span]]) -> list[Standing]:
        """Claims the keys that have no owner, notes what is wanted, and reports on each."""

    async def records(self, folder: Folder, key: str) -> list[Record] | None:
        """A registry key's stored records, or None if they cannot be trusted."""

    def save(self, item: Delivery | Failed) -> "asyncio.Future[Saved]":
        """Goes on even if the caller is cancelled."""

    async def flush(self) -> None:
        """Returns once all that was handed to `save` is stored."""

    async def finish(self, folders: Sequence[Folder]) -> None:
        """The pass has said all that these folders want."""

    async def note(self, name: str) -> Any: ...

    async def record_note(self, name: str, value: object) -> None: ...
