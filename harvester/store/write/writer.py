"""Turns fetched records into shards and ledger entries. One thread uses it at a time."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from harvester.errors import StoreError
from harvester.log import log
from harvester.periods import Span, subtract, union
from harvester.store import disk
from harvester.store.checksums import Checksum, checksum_of
from harvester.store.digests.file import DigestFile
from harvester.store.freshness import Fetch
from harvester.store.inventory import AccountRecords
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import SETTLE_DAYS, Ledger
from harvester.store.merge import Change, is_well_formed, locate, merge, revision_line, sorted_lines
from harvester.store.model import FailedFetch, Fetched, Saved
from harvester.store.write.digester import Digester
from harvester.store.write.journal import Journal


class Writer:
    def __init__(self, layout: Layout, account: str, lock_seconds: float = 0) -> None:
        self.layout = layout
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
        self._unrecorded: dict[ShardId, Checksum] = {}
        self._damaged: list[ShardId] = []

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
            if tidy and self.ledger.moves():
                self.ledger.replace_moves([])
        finally:
            self._journal.close()
            self.digests.close()
            self.ledger.close()
            self._lock.release()

    def write(self, answers: Sequence[Fetched], failures: Sequence[FailedFetch]) -> list[Saved]:
        """Stores all of these in one commit. No two answers may share a shard."""
        results = [self._stage(fetched) for fetched in answers]
        settle_days = self.ledger.get_state(SETTLE_DAYS) or 0
        with self._journal.commit():
            while self._damaged:
                self.ledger.forget(self._damaged.pop())
            while self._unrecorded:
                self.ledger.record_checksum(*self._unrecorded.popitem())
            for fetched in answers:
                for shard, span in fetched.pieces():
                    answer = (fetched.fetched_at, fetched.profiles, bool(fetched.blocks))
                    self.ledger.record_fetch(shard, Fetch.of(span, *answer), fetched.transaction_id)
                    if shard.month and span != span.whole_months():
                        self.ledger.join_settled(shard, span, settle_days)
            for failed in failures:
                self.ledger.record_failure(failed)
        self.digests.save()
        return results

    def _stage(self, fetched: Fetched) -> Saved:
        folder = fetched.folder
        lines = sorted_lines(folder, fetched.blocks)
        saved = Saved()
        for shard, span in fetched.pieces():
            new = lines[locate(lines, span)] if shard.month else lines
            old = self._read(shard)
            if shard in self._damaged:
                saved.lost += self._fetched_besides(shard, span)
            merged, changes = merge(folder, span, old, new)
            if changes:
                self._stage_revisions(fetched, shard, changes)
            if merged != old:
                self._journal.stage(shard, merged)
                self.digests.prepare(fetched, shard, merged, is_new=not old)
                saved.shards_written += 1
            saved.rows += len(new)
            saved.empty += not merged
            saved.revisions += len(changes)
        return saved

    def _stage_revisions(self, fetched: Fetched, shard: ShardId, changes: list[Change]) -> None:
        seen = (fetched.fetched_at, fetched.transaction_id)
        lines = [revision_line(fetched.folder, shard.key, change, *seen) for change in changes]
        self._journal.stage(shard.revisions, self._read(shard.revisions, is_shard=False) + lines)

    def _read(self, shard: ShardId, *, is_shard: bool = True) -> list[bytes]:
        """A file's lines. One that cannot be trusted is set aside, and reads as empty."""
        path, checksum = self.layout.path(shard), self.ledger.checksum(shard)
        try:
            data = path.read_bytes()
            lines = self.layout.unpack(data)
        except FileNotFoundError:
            if checksum:
                self._damaged.append(shard)
            return []
        except ValueError:
            pass
        else:
            found = checksum_of(data, len(lines))
            if found == checksum:
                return lines
            if checksum is None and (not is_shard or is_well_formed(lines, shard.month)):
                self._unrecorded[shard] = found  # the ledger was lost, not the data
                return lines
        log.warning("shard_set_aside", shard=str(path), to=str(self.layout.set_aside(path)))
        self._damaged.append(shard)
        return []

    def _fetched_besides(self, shard: ShardId, asked: Span) -> list[Span]:
        fetched = union(fetch.span for fetch in self.ledger.fetches(shard.folder, shard.key))
        within = (span.overlap(asked.whole_months() if shard.month else span) for span in fetched)
        return [left for span in within if span for left in subtract(span, [asked])]


def is_corruption(error: sqlite3.DatabaseError) -> bool:
    """An OperationalError is the disk's trouble, or a lock's, and says nothing about the file."""
    return not isinstance(error, sqlite3.OperationalError) or "file format" in str(error)
