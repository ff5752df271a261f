"""One account's door to the store, for the event loop. The disk is touched only in its thread."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from harvester.datasets.model import Folder
from harvester.errors import DiskError
from harvester.periods import Span
from harvester.records import Record
from harvester.store import audit
from harvester.store.catalog import prepare_store
from harvester.store.destination import Destination
from harvester.store.disk import disk_errors
from harvester.store.layout import ShardId
from harvester.store.ledger import LEAVERS, SETTLE_DAYS, UNPLANNED, Ledger
from harvester.store.model import FailedFetch, Fetched, History, KeyState, Saved, Terms
from harvester.store.owners import Owners
from harvester.store.reader import open_ledger, trusted_records
from harvester.store.write.writer import Writer

T = TypeVar("T")

# Few enough that the first of a batch is not kept from the disk for long.
_MAX_ANSWERS_A_COMMIT = 16


class AccountStore(Destination):
    """The `Destination` that is a store on disk."""

    def __init__(self, writer: Writer, account: str, environment: str) -> None:
        self.is_new = writer.is_new
        self._writer = writer
        self._account = account
        self._environment = environment
        self._root = writer.layout.root
        self._thread = ThreadPoolExecutor(1, "harvester-store")
        self._waiting: deque[tuple[Fetched | FailedFetch, Future[Saved]]] = deque()
        self._owners: dict[str, Owners] = {}
        self._wants = defaultdict[str, list[tuple[str, Span]]](list)  # this pass's, by folder
        self._broken: BaseException | None = None

    @classmethod
    def open(
        cls,
        root: Path,
        account: str,
        environment: str,
        compression: str | None,
        folders: Sequence[Folder],
        lock_seconds: float = 0,
    ) -> Self:
        """Blocks. Takes the account's lock, and finishes whatever a kill interrupted."""
        with disk_errors(root):
            layout = prepare_store(root, environment, compression, folders)
            return cls(Writer(layout, account, lock_seconds), account, environment)

    async def close(self) -> None:
        await self._call(lambda: self._writer.close(tidy=self._broken is None))
        self._thread.shutdown(wait=False)

    async def admit(self, folders: Sequence[Folder], compression: str | None = None) -> None:
        await self._call(lambda: prepare_store(self._root, self._environment, compression, folders))

    async def audit(self, folders: Sequence[Folder], now: float) -> None:
        """A directory at a time, so that Ctrl-C need not wait for a whole store."""
        store = self._writer.layout, self._writer.ledger
        for folder in folders:
            owners = await self._call(Owners(self._writer.layout, folder.name).read)
            ours = {key: owner == self._account for key, owner in owners.items()}
            for place in await self._call(partial(audit.directories, *store, folder)):
                if files := await self._call(partial(audit.suspects, *store, *place, ours)):
                    try:
                        await self._call(partial(self._writer.mend, folder, files, now))
                    except DiskError as error:
                        self._broken = error
                        raise

    async def begin(self, folders: Sequence[Folder], terms: Terms) -> None:
        def work(ledger: Ledger) -> None:
            self._writer.terms = terms
            self._wants.clear()
            ledger.set_state(SETTLE_DAYS, terms.settle_days)
            ledger.distrust_future(terms.began_at)
            for folder in folders:
                ledger.set_state(UNPLANNED + folder.name, True)

        await self._transact(work)

    async def claim(self, folder: Folder, wants: Sequence[tuple[str, Span]]) -> list[KeyState]:
        if folder.name not in self._owners:
            await self.admit([folder])
        claims = self._owners.setdefault(folder.name, Owners(self._writer.layout, folder.name))
        keys = [key for key, _ in wants]

        def work(ledger: Ledger) -> list[KeyState]:
            owners = claims.claim(keys, self._account)
            ours = [want for want in wants if owners[want[0]] == self._account]
            ledger.record_wants(folder.name, ours)
            self._wants[folder.name] += ours
            return [KeyState(owners[key], _history(ledger, folder, key)) for key in keys]

        return await self._transact(work)

    async def record_moves(self, folder: Folder, moves: Sequence[tuple[str, str]]) -> None:
        await self._transact(lambda ledger: ledger.record_profiles(folder.name, moves))

    async def unclaimed(self, folder: Folder, also: Iterable[str]) -> dict[str, History]:
        def work(ledger: Ledger) -> dict[str, History]:
            claimed = (key for key, _ in self._wants[folder.name])
            keys = ledger.wanted_keys(folder.name).union(also).difference(claimed)
            return {key: _history(ledger, folder, key) for key in keys}

        return await self._transact(work)

    async def planned(self, folders: Collection[Folder]) -> None:
        def work(ledger: Ledger) -> None:
            for folder in folders:
                ledger.replace_wants(folder.name, self._wants[folder.name])
                ledger.set_state(UNPLANNED + folder.name, False)

        await self._transact(work)

    async def wanted_by(self, account: str, folder: str) -> set[str] | None:
        def work() -> set[str] | None:
            with open_ledger(self._writer.layout, account) as ledger:
                if ledger is None or ledger.get_state(UNPLANNED + folder):
                    return None
                leavers = ledger.get_state(LEAVERS + folder)
                return ledger.wanted_keys(folder).difference(leavers["left_on"] if leavers else ())

        return await self._call(work)

    async def finish(self, folders: Sequence[Folder]) -> None:
        for folder in folders:
            await self._restore_digests(folder)

    async def records(self, folder: Folder, key: str, month: str) -> list[Record] | None:
        writer, shard = self._writer, ShardId(folder.name, key, month)
        return await self._call(lambda: trusted_records(writer.layout, writer.ledger, shard))

    def save(self, item: Fetched | FailedFetch) -> "asyncio.Future[Saved]":
        result = Future[Saved]()
        result.set_running_or_notify_cancel()
        self._waiting.append((item, result))
        self._thread.submit(self._write_waiting)
        return asyncio.wrap_future(result)

    async def drain(self) -> None:
        await self._call(lambda: None)  # the thread takes its work in order

    async def flush(self) -> list[str]:
        # Only a fresh start can tell how far a failed commit got.
        return await self._call(lambda: [] if self._broken else self._writer.held_files())

    def take_notes(self) -> list[str]:
        return self._writer.take_notes()

    async def get_state(self, name: str) -> Any:
        return await self._call(lambda: self._writer.ledger.get_state(name))

    async def set_state(self, name: str, value: object) -> None:
        await self._call(lambda: self._writer.ledger.set_state(name, value))

    async def _restore_digests(self, folder: Folder) -> None:
        """Key by key, so that Ctrl-C need not wait for a whole store."""
        digests = self._writer.digests
        for key in await self._call(partial(digests.keys_to_restore, folder)):
            if not await self._call(partial(digests.restore, folder, key)):
                break

    async def _transact(self, work: Callable[[Ledger], T]) -> T:
        def transaction() -> T:
            with self._writer.ledger.transaction():
                return work(self._writer.ledger)

        return await self._call(transaction)

    async def _call(self, work: Callable[[], T]) -> T:
        def guarded() -> T:
            with disk_errors(self._root):
                return work()

        return await asyncio.shield(asyncio.wrap_future(self._thread.submit(guarded)))

    def _write_waiting(self) -> None:
        """Commits all that has piled up at once, so a slow disk costs a flush per batch."""
        batch = self._take_batch()
        if not batch:
            return
        answers = [item for item, _ in batch if isinstance(item, Fetched)]
        failures = [item for item, _ in batch if isinstance(item, FailedFetch)]
        try:
            if self._broken:
                # Only a fresh start can tell how far the failed commit got.
                raise DiskError(str(self._broken))
            with disk_errors(self._root):
                results = iter(self._writer.write(answers, failures))
        except Exception as error:
            self._broken = error
            for _, result in batch:
                result.set_exception(error)
        else:
            for item, result in batch:
                result.set_result(next(results) if isinstance(item, Fetched) else Saved())

    def _take_batch(self) -> list[tuple[Fetched | FailedFetch, Future[Saved]]]:
        batch, later = [], []
        shards: set[ShardId] = set()
        answers = 0
        while self._waiting and answers < _MAX_ANSWERS_A_COMMIT:
            item, _ = entry = self._waiting.popleft()
            if isinstance(item, Fetched):
                touched = {shard for shard, _ in item.pieces()}
                if touched & shards:
                    later.append(entry)
                    continue
                shards |= touched
                answers += 1
            batch.append(entry)
        self._waiting.extendleft(reversed(later))
        return batch


def _history(ledger: Ledger, folder: Folder, key: str) -> History:
    return ledger.history(folder.name, key)._replace(
        doubted=list(ledger.doubts(folder.name, key)),
        former_profiles=ledger.former_profiles(folder.name, key),
    )
