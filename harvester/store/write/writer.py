"""Turns fetched records into shards and ledger entries. One thread uses it at a time."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.log import log
from harvester.periods import Span, subtract
from harvester.store import disk
from harvester.store.changes import joined
from harvester.store.digests.file import DigestFile
from harvester.store.inventory import AccountRecords
from harvester.store.layout import Layout, ShardId, trees_of
from harvester.store.ledger import Ledger
from harvester.store.model import FailedFetch, Fetched, Saved, Terms
from harvester.store.rows import rows_by_span
from harvester.store.write.digester import Digester
from harvester.store.write.journal import HeldOpenError, Journal
from harvester.store.write.mend import Mender
from harvester.store.write.stager import Stager


class Writer:
    """One account's hold on a store: its lock, its ledger and its journal."""

    def __init__(self, layout: Layout, account: str, lock_seconds: float = 0) -> None:
        self.layout = layout
        self.terms = Terms()
        place = layout.account(account)
        self.is_new = not place.ledger.exists()
        disk.make_directory(place.folder)
        # The operating system holds this lock, so it ends with the process however that ends.
        self._lock = FileLock(place.lock, thread_local=False)
        try:
            self._lock.acquire(timeout=lock_seconds)
        except Timeout:
            raise StoreError(
                f"The store at {layout.root} is locked: another harvester process is already "
                f"running for account '{account}'. Wait for it to end, or stop it."
            ) from None
        try:
            self.ledger = self._open_ledger(place.ledger)
            self._journal = Journal(layout, place.staging, self.ledger)
            self._journal.recover()
            digests = DigestFile(place.digests, writable=True)
            self.digests = Digester(layout, AccountRecords(self.ledger, digests, place.staging))
        except BaseException:
            self._lock.release()
            raise
        self.mender = Mender(layout, self.ledger, self._journal)
        self._stager = Stager(self.ledger, self._journal, self.mender, self.digests)
        self._unreadable: set[str] = set()

    def _open_ledger(self, path: Path) -> Ledger:
        try:
            return Ledger(path, create=True)
        except sqlite3.DatabaseError as error:
            if not is_corruption(error):
                raise
        for file in path.parent.glob(f"{path.name}*"):
            log.warning("ledger_set_aside", to=str(self.layout.set_aside(file)))
        return Ledger(path, create=True)

    def close(self, *, tidy: bool = True) -> None:
        try:
            self._journal.close(tidy=tidy)
        finally:
            self.digests.close()
            self.ledger.close()
            self._lock.release()

    def write(self, answers: Sequence[Fetched], failures: Sequence[FailedFetch]) -> list[Saved]:
        """Stores all of these in one commit. No two answers may share a shard."""
        results, stored = [], []
        for fetched in answers:
            results.append(saved := Saved())
            pieces = dict(fetched.pieces())
            each_shards_rows = rows_by_span(fetched.folder, fetched.blocks, [*pieces.values()])
            for (shard, span), rows in zip(pieces.items(), each_shards_rows, strict=True):
                with self._unless_held_open():
                    doubted = self._stager.stage(fetched, rows, shard, span, saved)
                    stored.append((fetched, shard, span, doubted))
        with self.commit(max((fetched.fetched_at for fetched in answers), default=0)):
            self._stager.record_first_answers()
            for piece in stored:
                self._record(*piece)
            for failed in failures:
                self.ledger.record_failure(failed)
        self.digests.save()
        return results

    def _record(self, fetched: Fetched, shard: ShardId, span: Span, doubted: list[Span]) -> None:
        self.ledger.record_doubts(shard, span, doubted, fetched.fetched_at)
        # By the pass's start, so that how long a daily run takes does not move the next one.
        dated = min(fetched.fetched_at, self.terms.began_at)
        for days in subtract(span, doubted):
            for fetch in fetched.fetches(days, dated):
                self.ledger.record_fetch(shard, fetch, fetched.transaction_id)
        if shard.month and span != span.whole_months():
            self.ledger.join_settled(shard, span, self.terms)

    def mend(self, folder: Folder, files: Sequence[ShardId], now: float) -> None:
        """Brings these files and the ledger into agreement."""
        for file in files:
            with self._unless_held_open():
                self.mender.read(folder, file)
                self._journal.accept(file, self._journal.checksum(file))
        with self.commit(now):
            pass

    def join_changes(self, folder: Folder, file: ShardId, lines: list[bytes], now: float) -> None:
        self._journal.stage(file, joined(self.mender.read(folder, file), lines))
        self.mend(folder, [], now)

    def forget(self, folder: str, keys: Collection[str] | None) -> None:
        """Removes some keys' files, or all of a folder's, and what the ledger knows of them."""
        recorded = (file for tree in trees_of(folder) for file in self.ledger.checksums(tree))
        files = [file for file in recorded if keys is None or file.key in keys]
        self.digests.drop(files)
        for file in files:
            self._journal.stage(file, [])
        with self._journal.commit():
            self.ledger.forget(folder, keys)

    @contextmanager
    def commit(self, now: float) -> Iterator[None]:
        with self._journal.commit():
            self.mender.record_losses(now)
            yield

    def held_files(self) -> list[str]:
        """Those that another program has kept from being updated, as paths within the store."""
        held, self._unreadable = self._unreadable, set()
        return sorted(held.union(map(self.layout.relative, self._journal.settle())))

    def take_notes(self) -> list[str]:
        """What the user should be told of the work since the last call."""
        return [*self.mender.take_notes(), *self._stager.take_notes()]

    @contextmanager
    def _unless_held_open(self) -> Iterator[None]:
        try:
            yield
        except HeldOpenError as error:
            self._unreadable.add(Path(error.filename).relative_to(self.layout.root).as_posix())


@contextmanager
def every_writer(layout: Layout) -> Iterator[dict[str, Writer]]:
    """By account. Opening one takes its lock, and replaces an unreadable ledger."""
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(closing(Writer(layout, name))) for name in layout.accounts()
        }


def is_corruption(error: sqlite3.DatabaseError) -> bool:
    """An OperationalError is the disk's trouble, or a lock's, and says nothing about the file."""
    return not isinstance(error, sqlite3.OperationalError) or "file format" in str(error)
