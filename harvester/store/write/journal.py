"""Changes files and the ledger together, so that a kill leaves all of a change or none of it.

1. New files are written to the account's staging folder and made durable.
2. One ledger transaction records them, what was fetched, and the moves that put them in place.
3. The files are renamed into place.

A kill before (2) leaves only staged files, which the next start deletes. After (2), the next start
finishes the moves. Readers see nothing but whole files at any point.
"""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from harvester.store import disk
from harvester.store.checksums import Checksum, checksum_of, matches
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger, Move

# A slow disk can take several flushes at once.
_FLUSH_THREADS = 4


class Journal:
    def __init__(self, layout: Layout, staging: Path, ledger: Ledger) -> None:
        self._layout = layout
        self._staging = staging
        self._ledger = ledger
        self._flushers = ThreadPoolExecutor(_FLUSH_THREADS, "harvester-flush")
        self._flushes: list[Future[None]] = []
        self._moves: list[Move] = []
        self._checksums: dict[ShardId, Checksum | None] = {}
        self._files_staged = 0

    def recover(self) -> None:
        disk.make_directory(self._staging)
        if moves := self._ledger.moves():
            self._put_in_place([m for m in moves if not m.staged or self._staged(m).exists()])
            with self._ledger.transaction():
                for shard, _ in moves:
                    if not matches(self._layout.path(shard), self._ledger.checksum(shard)):
                        self._ledger.forget(shard)
                self._ledger.replace_moves([])
        for leftover in self._staging.iterdir():
            leftover.unlink()

    def stage(self, shard: ShardId, lines: list[bytes]) -> None:
        """Prepares a file's new content. With no lines, the file will be removed."""
        staged = self._checksums[shard] = None
        if lines:
            data = self._layout.pack(b"".join(lines))
            self._checksums[shard] = checksum_of(data, len(lines))
            self._files_staged += 1
            staged = f"{self._files_staged}.tmp"
            self._wait_for_flushes(leave=2 * _FLUSH_THREADS)
            flush = self._flushers.submit(disk.write_durably, self._staging / staged, data)
            self._flushes.append(flush)
        self._moves.append(Move(shard, staged))

    @contextmanager
    def commit(self) -> Iterator[None]:
        """Commits what is staged, with whatever the caller writes to the ledger inside."""
        self._wait_for_flushes(leave=0)
        if self._moves:
            disk.sync_directory(self._staging)
        with self._ledger.transaction():
            yield
            for shard, checksum in self._checksums.items():
                self._ledger.record_checksum(shard, checksum)
            # The previous commit's moves are done and durable, so these can take their place.
            self._ledger.replace_moves(self._moves)
        self._put_in_place(self._moves)
        self._moves, self._checksums = [], {}

    def close(self) -> None:
        self._flushers.shutdown()

    def _wait_for_flushes(self, leave: int) -> None:
        while len(self._flushes) > leave:
            self._flushes.pop(0).result()

    def _staged(self, move: Move) -> Path:
        return self._staging / str(move.staged)

    def _put_in_place(self, moves: list[Move]) -> None:
        folders = set()
        for move in moves:
            path = self._layout.path(move.shard)
            if path.parent not in folders:
                disk.make_directory(path.parent)
                folders.add(path.parent)
            if move.staged:
                disk.rename(self._staged(move), path)
            else:
                path.unlink(missing_ok=True)
        list(self._flushers.map(disk.sync_directory, folders))
