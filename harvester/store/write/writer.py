"""Turns fetched records into shards and ledger entries. One thread uses it at a time."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.log import log
from harvester.periods import Span, subtract, union
from harvester.records import Block
from harvester.store import disk
from harvester.store.freshness import Fetch
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import SETTLE_DAYS, Failed, Ledger, Seal
from harvester.store.merge import Change, is_well_formed, locate, merge, sorted_lines
from harvester.store.revisions import revision_line
from harvester.store.write.journal import Journal, seal_of


@dataclass(frozen=True)
class Delivery:
    """CCEE's whole answer for one key and span. No blocks means no data."""

    folder: Folder
    key: str
    span: Span
    blocks: Sequence[Block]
    fetched_at: float
    transaction_id: str | None = None
    profiles: Sequence[str] = ()  # the one that got rows, or all that got none

    def pieces(self) -> Iterator[tuple[ShardId, Span]]:
        if self.folder.dataset.series:
            for month in self.span.by_month():
                yield ShardId(self.folder.name, self.key, month.month), month
        else:
            yield ShardId(self.folder.name, self.key, ""), self.span


@dataclass
class Saved:
    rows: int = 0
    shards_written: int = 0
    empty: int = 0  # shards' worth of data that CCEE does not have
    revisions: int = 0
    lost: list[Span] = field(default_factory=list)  # days to fetch again: their shard was damaged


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
        except BaseException:
            self._lock.release()
            raise
        self._unsealed: dict[ShardId, Seal] = {}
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
            self.ledger.close()
            self._lock.release()

    def write(self, deliveries: Sequence[Delivery], failures: Sequence[Failed]) -> list[Saved]:
        """Stores all of these in one commit. No two deliveries may share a shard."""
        results = [self._stage(delivery) for delivery in deliveries]
        settle_days = self.ledger.note(SETTLE_DAYS) or 0
        with self._journal.commit():
            while self._damaged:
                self.ledger.forget(self._damaged.pop())
            while self._unsealed:
                self.ledger.record_seal(*self._unsealed.popitem())
            for delivery in deliveries:
                for shard, span in delivery.pieces():
                    answer = (delivery.fetched_at, delivery.profiles, bool(delivery.blocks))
                    self.ledger.record_fetch(
                        shard, Fetch.of(span, *answer), delivery.transaction_id
                    )
                    if shard.month and span != span.whole_months():
                        self.ledger.join_settled(shard, span, settle_days)
            for failed in failures:
                self.ledger.record_failure(failed)
        return results

    def _stage(self, delivery: Delivery) -> Saved:
        folder = delivery.folder
        lines = sorted_lines(folder, delivery.blocks)
        saved = Saved()
        for shard, span in delivery.pieces():
            new = lines[locate(lines, span)] if shard.month else lines
            old = self._read(shard)
            if shard in self._damaged:
                saved.lost += self._fetched_besides(shard, span)
            merged, changes = merge(folder, span, old, new)
            if changes:
                self._stage_revisions(delivery, shard, changes)
            if merged != old:
                self._journal.stage(shard, merged)
                saved.shards_written += 1
            saved.rows += len(new)
            saved.empty += not merged
            saved.revisions += len(changes)
        return saved

    def _stage_revisions(self, delivery: Delivery, shard: ShardId, changes: list[Change]) -> None:
        seen = (delivery.fetched_at, delivery.transaction_id)
        lines = [revision_line(delivery.folder, shard.key, change, *seen) for change in changes]
        self._journal.stage(shard.revisions, self._read(shard.revisions, is_shard=False) + lines)

    def _read(self, shard: ShardId, *, is_shard: bool = True) -> list[bytes]:
        """A file's lines. One that cannot be trusted is set aside, and reads as empty."""
        path, seal = self.layout.path(shard), self.ledger.seal(shard)
        try:
            data = path.read_bytes()
            lines = self.layout.unpack(data)
        except FileNotFoundError:
            if seal:
                self._damaged.append(shard)
            return []
        except ValueError:
            pass
        else:
            found = seal_of(data, len(lines))
            if found == seal:
                return lines
            if seal is None and (not is_shard or is_well_formed(lines, shard.month)):
                self._unsealed[shard] = found  # the ledger was lost, not the data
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
