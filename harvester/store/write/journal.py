"""Changes files and the ledger together, so that a kill leaves all of a change or none of it.

1. New files are written to the account's staging folder and made durable.
2. One ledger transaction records them, what was fetched, and the moves that put them in place.
3. The files are renamed into place.

A kill before (2) leaves only staged files, which the next start deletes. After (2), the next start
finishes the moves. A move onto a file that a reader holds open stays pending in the same way.
Readers see nothing but whole files at any point.
"""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from harvester.store import disk
from harvester.store.checksums import Checksum, checksum_of, matches
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger
from harvester.store.manifest import Move

# A slow disk can take several flushes at once.
_FLUSH_THREADS = 4


class HeldOpenError(OSError):
    """Another program has a file open, and lets nobody else read it."""


class Journal:
    """Files as they will be once all that is staged and pending is in place."""

    def __init__(self, layout: Layout, staging: Path, ledger: Ledger) -> None:
        self._layout = layout
        self._staging = staging
        self._ledger = ledger
        self._flushers = ThreadPoolExecutor(_FLUSH_THREADS, "harvester-flush")
        self._flushes: list[Future[None]] = []
        self._moves: dict[ShardId, str | None] = {}
        self._superseded: list[str] = []
        self._checksums: dict[ShardId, Checksum | None] = {}
        self._forgotten: set[ShardId] = set()
        self._held: list[ShardId] = []

    def recover(self) -> None:
        disk.make_directory(self._staging)
        # A restored ledger may list moves that were done long ago, whose staged files are gone.
        self._moves = {
            shard: staged
            for shard, staged in self._ledger.moves()
            if not staged or matches(self._staging / staged, self._ledger.checksum(shard))
        }
        self._put_in_place()
        self._record_moves()
        for leftover in self._staging.iterdir():
            if leftover.name not in self._moves.values():
                leftover.unlink()

    def read(self, shard: ShardId) -> bytes | None:
        """None if there is no such file."""
        if shard in self._moves:
            self._wait_for_flushes(leave=0)
            return self._source(shard).read_bytes() if self._moves[shard] else None
        try:
            return self._layout.path(shard).read_bytes()
        except FileNotFoundError:
            return None
        except PermissionError as error:
            raise HeldOpenError(error.errno, error.strerror, error.filename) from None

    def checksum(self, shard: ShardId) -> Checksum | None:
        return self._checksums[shard] if shard in self._checksums else self._ledger.checksum(shard)

    def stage(self, shard: ShardId, lines: list[bytes]) -> None:
        """Prepares a file's new content. With no lines, the file will be removed."""
        if earlier := self._moves.pop(shard, None):
            self._superseded.append(earlier)
        self._moves[shard] = self._checksums[shard] = None
        if lines:
            data = self._layout.pack(b"".join(lines))
            self._checksums[shard] = checksum_of(data, len(lines))
            self._moves[shard] = f"{uuid4().hex}.tmp"
            self._wait_for_flushes(leave=2 * _FLUSH_THREADS)
            flush = self._flushers.submit(disk.write_durably, self._source(shard), data)
            self._flushes.append(flush)

    def accept(self, shard: ShardId, checksum: Checksum | None) -> None:
        """Records a file as it is found. None: it is gone."""
        self._checksums[shard] = checksum

    def forget_fetches(self, shard: ShardId) -> None:
        self._forgotten.add(shard)

    def is_forgotten(self, shard: ShardId) -> bool:
        return shard in self._forgotten

    @contextmanager
    def commit(self) -> Iterator[None]:
        """Commits what is staged, with whatever the caller writes to the ledger inside."""
        self._wait_for_flushes(leave=0)
        if self._moves:
            disk.sync_directory(self._staging)
        with self._ledger.transaction():
            for shard in self._forgotten:
                self._ledger.forget_fetches(shard)
            for shard, checksum in self._checksums.items():
                self._ledger.record_checksum(shard, checksum)
                if checksum:  # a rename keeps the time
                    self._ledger.record_stamp(shard, self._source(shard).stat().st_mtime_ns)
            # The previous commit's moves are done and durable, or are among these.
            self._ledger.replace_moves(map(Move._make, self._moves.items()))
            yield
        self._checksums, self._forgotten = {}, set()
        while self._superseded:
            (self._staging / self._superseded.pop()).unlink()
        self._put_in_place()

    def settle(self) -> list[ShardId]:
        """Waits a little for files that are held open, and returns those that still are."""
        for _ in disk.patiently():
            self._put_in_place()
            if not self._held:
                break
        self._record_moves()
        return self._held

    def close(self, *, tidy: bool) -> None:
        self._flushers.shutdown()
        if tidy:
            self._record_moves()

    def _record_moves(self) -> None:
        if (moves := list(map(Move._make, self._moves.items()))) != self._ledger.moves():
            with self._ledger.transaction():
                self._ledger.replace_moves(moves)

    def _wait_for_flushes(self, leave: int) -> None:
        while len(self._flushes) > leave:
            self._flushes.pop(0).result()

    def _source(self, shard: ShardId) -> Path:
        staged = self._moves.get(shard)
        return self._staging / staged if staged else self._layout.path(shard)

    def _put_in_place(self) -> None:
        """A shard never goes ahead of its revisions, which could not be fetched again."""
        folders, waiting, self._held = set(), set(), []
        for shard in sorted(self._moves, key=lambda file: file == file.data):
            if shard in waiting:
                continue
            path = self._layout.path(shard)
            if path.parent not in folders:
                disk.make_directory(path.parent)
                folders.add(path.parent)
            try:
                disk.move(self._source(shard) if self._moves[shard] else None, path)
            except OSError as error:
                if not (disk.is_held_open(error) and path.exists()):
                    raise
                self._held.append(shard)
                waiting.add(shard.data)
            else:
                del self._moves[shard]
        list(self._flushers.map(disk.sync_directory, folders))
