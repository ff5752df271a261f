"""What a harvest needs from the place where its records go."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from harvester.datasets.model import Folder
from harvester.periods import Span
from harvester.records import Record
from harvester.store.model import FailedFetch, Fetched, History, KeyState, Saved, Terms


class Destination(ABC):
    """A store, or the caller of `stream`. The defaults are those of one that remembers nothing."""

    is_new = True  # nothing has been harvested into it before

    @abstractmethod
    async def claim(self, folder: Folder, wants: Sequence[tuple[str, Span]]) -> list[KeyState]:
        """Claims the keys that have no owner, notes what is wanted, and reports on each."""

    @abstractmethod
    def save(self, item: Fetched | FailedFetch) -> "asyncio.Future[Saved]":
        """Goes on even if the caller is cancelled."""

    async def audit(self, folders: Sequence[Folder], now: float) -> None:
        """Makes due again whatever was lost from these folders since it was stored."""

    async def begin(self, folders: Sequence[Folder], terms: Terms) -> None:
        """A pass is about to say afresh what these folders want."""

    async def record_moves(self, folder: Folder, moves: Sequence[tuple[str, str]]) -> None:
        """Keys and their new profiles, since a key may move on before that profile is asked."""

    async def unclaimed(self, folder: Folder, also: Iterable[str]) -> dict[str, History]:
        """The keys that earlier passes wanted, and `also`, less those that this one has claimed."""
        return {}

    async def planned(self, folders: Collection[Folder]) -> None:
        """The pass has said all that these folders want."""

    async def wanted_by(self, account: str, folder: str) -> set[str] | None:
        """The keys that another account's jobs want, if that is known."""
        return None

    async def records(self, folder: Folder, key: str, month: str) -> list[Record] | None:
        """One shard's stored records, or None if they cannot be trusted."""
        return None

    async def drain(self) -> None:
        """Returns once all that was handed to `save` has left memory."""
        return

    async def flush(self) -> list[str]:
        """Returns once all that was handed to `save` is stored, with the files still held open."""
        return []

    async def finish(self, folders: Sequence[Folder]) -> None:
        """The pass has done its work."""

    def take_notes(self) -> list[str]:
        """What a summary should say of the work up to the last flush."""
        return []

    async def get_state(self, name: str) -> Any:
        return None

    async def set_state(self, name: str, value: object) -> None:
        """Keeps a JSON value for later passes."""
