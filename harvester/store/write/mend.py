"""Brings a file and its ledger back into agreement. Every repair goes through here.

- A shard that the harvester wrote is kept, though the file or the ledger was restored from an older
  backup. Any other is set aside. Either way, its days are asked for again.
- A file of changes keeps every sound line, since none can be fetched again.
"""

from collections.abc import Iterator
from enum import Enum
from itertools import pairwise

import orjson

from harvester.datasets.model import Folder
from harvester.datasets.quality import is_hourly
from harvester.log import log
from harvester.records import INTERVAL_START, PROFILE
from harvester.store import changes, disk
from harvester.store.checksums import checksum_of
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import LAST_LOSS, Ledger
from harvester.store.write.journal import Journal

_AGAIN = "What the jobs want of them is asked for again."


class Repair(Enum):
    """What was wrong with a file, in the words of a summary's note."""

    MISSING = "missing", _AGAIN
    ALTERED = "altered, and set aside under _state/damaged", _AGAIN
    OLDER = "replaced by an older copy", _AGAIN
    UNRECORDED = "unknown to the ledger", "They were kept, and recorded."
    CHANGES_LOST = "short of changes", "Those cannot be fetched again: only a backup has them."


class Mender:
    """Reads files for a writer. Its repairs are staged, and go with the next commit."""

    def __init__(self, layout: Layout, ledger: Ledger, journal: Journal) -> None:
        self.repairs: dict[ShardId, Repair] = {}
        self.copies: dict[ShardId, str] = {}  # where what was set aside is, within the store
        self.losses: set[str] = set()  # folders
        self._layout = layout
        self._ledger = ledger
        self._journal = journal

    def read(self, folder: Folder, file: ShardId) -> list[bytes]:
        """The lines that can be trusted."""
        data, recorded = self._journal.read(file), self._journal.checksum(file)
        if data is None and recorded is None:
            return []
        if data and recorded and checksum_of(data, recorded.rows) == recorded:
            return self._layout.unpack(data)
        if file == file.data:
            return self._mend_shard(folder, file, data)
        lines = self._mend_changes(file, data)
        is_short = recorded and len(lines) < recorded.rows
        self._report(file, Repair.CHANGES_LOST if is_short else Repair.UNRECORDED)
        return lines

    def record_losses(self, now: float) -> None:
        """For `revisions`, which cannot know what CCEE changed in content that was lost."""
        while self.losses:
            self._ledger.set_state(LAST_LOSS + self.losses.pop(), now)

    def take_notes(self) -> Iterator[str]:
        groups: dict[tuple[str, Repair], list[ShardId]] = {}
        for file, repair in self.repairs.items():
            groups.setdefault((file.data.folder, repair), []).append(file)
        self.repairs, self.copies = {}, {}
        for (folder, repair), files in groups.items():
            (what, remedy), example = repair.value, self._layout.relative(files[0])
            yield f"{folder}: files found {what}: {len(files):,}, such as {example}. {remedy}"

    def _report(self, file: ShardId, repair: Repair) -> None:
        self.repairs[file] = repair
        if repair is not Repair.UNRECORDED:
            self.losses.add(file.data.folder)

    def _mend_shard(self, folder: Folder, shard: ShardId, data: bytes | None) -> list[bytes]:
        lines = genuine_lines(self._layout, folder, shard, data) if data else []
        # Changes that the ledger has not heard of show that it is the older of the two.
        is_ahead = self._is_ahead(folder, shard.revisions) | self._is_ahead(folder, shard.arrivals)
        is_unrecorded = is_ahead or self._goes_beyond_record(folder, shard, lines)
        if lines and (is_unrecorded or self._is_older(shard)):
            repair = Repair.UNRECORDED if is_unrecorded else Repair.OLDER
            if not is_ahead and (revisions := self.read(folder, shard.revisions)):
                lines = changes.replayed(folder, lines, revisions)
        else:
            repair, lines = Repair.MISSING if data is None else Repair.ALTERED, []
        self._report(shard, repair)
        self._journal.forget_fetches(shard)
        self._keep(shard, data, lines)
        return lines

    def _is_ahead(self, folder: Folder, file: ShardId) -> bool:
        recorded = self._ledger.checksum(file)
        return len(self.read(folder, file)) > (recorded.rows if recorded else 0)

    def _goes_beyond_record(self, folder: Folder, shard: ShardId, lines: list[bytes]) -> bool:
        if (recorded := self._journal.checksum(shard)) is None:
            return True
        # New hours of measurements leave a line of changes. Other series just grow.
        opening = self._layout.pack(b"".join(lines[: recorded.rows]))
        return not is_hourly(folder.dataset) and checksum_of(opening, recorded.rows) == recorded

    def _is_older(self, shard: ShardId) -> bool:
        """A restored file keeps its time. An edited one is newer."""
        return self._layout.path(shard).stat().st_mtime_ns < (self._ledger.modified_ns(shard) or 0)

    def _mend_changes(self, file: ShardId, data: bytes | None) -> list[bytes]:
        lines = [n for n in self._layout.salvage(data or b"") if changes.key_of(n) == file.key]
        self._keep(file, data, lines)
        return lines

    def _keep(self, file: ShardId, data: bytes | None, lines: list[bytes]) -> None:
        """Makes `lines` the file's content. Nothing else that it held is deleted."""
        if data is None:
            self._journal.accept(file, None)
        elif lines and self._layout.pack(b"".join(lines)) == data:
            self._journal.accept(file, checksum_of(data, len(lines)))
        else:
            # A copy, since a reader may be holding the file open.
            disk.write_durably(copy := self._layout.place_aside(self._layout.path(file)), data)
            disk.sync_directory(copy.parent)
            self.copies[file] = copy.relative_to(self._layout.root).as_posix()
            log.warning("shard_set_aside", shard=str(self._layout.path(file)), to=str(copy))
            self._journal.stage(file, lines)


def genuine_lines(layout: Layout, folder: Folder, shard: ShardId, data: bytes) -> list[bytes]:
    """The lines of a file that no checksum vouches for, if it holds what its place and name say."""
    try:
        lines = layout.unpack(data)
        records = [orjson.loads(line) for line in lines]
    except ValueError:
        return []
    if not all(isinstance(record, dict) and PROFILE in record for record in records):
        return []
    key = folder.key
    codes = (str(record.get(key.field, key.only or shard.key)) for record in records)
    starts = [str(record.get(INTERVAL_START, "")) for record in records]
    is_genuine = (
        any(key.is_echoed_by(shard.key, code) for code in codes)
        and bool(shard.month) == bool(folder.dataset.series)
        and all(start.startswith(shard.month) for start in starts)
        and all(a <= b for a, b in pairwise(starts))
        and not any(line.endswith(b"\r\n") for line in lines)
    )
    return lines if is_genuine else []
