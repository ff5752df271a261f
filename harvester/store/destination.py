"""What a harvest needs from the place where its records go."""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

from harvester.datasets.model import Folder
from harvester.periods import Span
from harvester.records import Record
from harvester.store.model import FailedFetch, Fetched, KeyState, Saved


class Destination(Protocol):
    """A store, or the caller of `stream`."""

    is_new: bool  # nothing has been harvested into it before

    async def audit(self, folders: Sequence[Folder], now: float) -> None:
        """Makes due again whatever was lost from these folders since it was stored."""

    async def begin(self, folders: Sequence[Folder], settle_days: int) -> None:
        """A pass is about to say afresh what these folders want."""

    async def claim(self, folder: Folder, wants: Sequence[tuple[str, Span]]) -> list[KeyState]:
        """Claims the keys that have no owner, notes what is wanted, and reports on each."""

    async def records(self, folder: Folder, key: str, month: str) -> list[Record] | None:
        """One shard's stored records, or None if they cannot be trusted."""

    def save(self, item: Fetched | FailedFetch) -> "asyncio.Future[Saved]":
        """Goes on even if the caller is cancelled."""

    async def flush(self) -> list[str]:
        """Returns once all that was handed to `save` is stored, with the files still held open."""

    def take_notes(self) -> list[str]:
        """What a summary should say of the work up to the last flush."""

    async def finish(self, folders: Sequence[Folder]) -> None:
        """The pass has said all that these folders want."""

    async def get_state(self, name: str) -> Any: ...

    async def set_state(self, name: str, value: object) -> None: ...
