"""One folder as its ledgers record it. A question costs in proportion to its keys and months."""

import os
from collections.abc import Collection, Iterator, Sequence
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import orjson

from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.periods import ALWAYS, Span
from harvester.store.checksums import Checksum, matches
from harvester.store.digests.columns import columns_of
from harvester.store.digests.digest import MALFORMED, Digest, edition
from harvester.store.digests.file import DigestFile, Entry, stamp_of
from harvester.store.layout import MONTH_PREFIX, Layout, ShardId
from harvester.store.ledger import UNPLANNED, Ledger
from harvester.store.model import History
from harvester.store.names import name_for_key


class Condition(Enum):
    """How a file stands against its ledger."""

    SOUND = auto()
    MOVING = auto()  # its new content is committed, and a harvest has yet to put it in place
    DAMAGED = auto()  # gone or altered


class StoredShard(NamedTuple):
    """A shard that the store should have."""

    id: ShardId
    checksum: Checksum | None  # None in a store that has no ledger at all
    condition: Condition = Condition.SOUND
    digest: Digest | None = None  # only ever that of the file as it is now
    was_read: bool = True  # no digest vouched for the file, so its bytes were checked


class AccountRecords(NamedTuple):
    """What one account keeps about its shards."""

    ledger: Ledger
    digests: DigestFile
    staging: Path

    def moving(self) -> set[ShardId]:
        moves = self.ledger.moves()
        return {shard for shard, staged in moves if staged and (self.staging / staged).exists()}


class Inventory:
    """Open one with `StoreReader.inventory`. Spans choose whole months, and only of a series."""

    def __init__(self, layout: Layout, folder: Folder, accounts: Sequence[AccountRecords]) -> None:
        self.folder = folder
        self._name = folder.name
        self._layout = layout
        self._accounts = accounts
        self._is_series = folder.dataset.series is not None
        self._directory = str(layout.root / folder.name)

    @cached_property
    def keys(self) -> list[str]:
        """Every key that is wanted, tried or stored, in order."""
        if not self._accounts:
            return sorted(self._on_disk)
        return sorted({key for each in self._accounts for key in each.ledger.keys(self._name)})

    @cached_property
    def is_unplanned(self) -> bool:
        """The latest pass has not learnt all the keys that the jobs want."""
        return any(each.ledger.get_state(UNPLANNED + self._name) for each in self._accounts)

    @cached_property
    def wants_any(self) -> bool:
        return any(map(self.is_wanted, self.keys))

    def is_wanted(self, key: str) -> bool:
        return any(each.ledger.wanted(self._name, key) for each in self._accounts)

    def history(self, key: str, span: Span = ALWAYS) -> History:
        """The span narrows only the fetches, which are many."""
        merged = History([], [], [])
        for account in self._accounts:
            found = account.ledger.history(self._name, key, span if self._is_series else ALWAYS)
            merged.fetches.extend(found.fetches)
            merged.failures.extend(found.failures)
            merged.wanted.extend(found.wanted)
        merged.fetches.sort()
        return merged

    def months(self, key: str, span: Span = ALWAYS) -> list[str]:
        """Those in which a key has a shard, in order. No file is looked at."""
        first, last = self._bounds(span)
        if not self._accounts:
            return [month for month in self._on_disk.get(key, ()) if first <= month <= last]
        found = (each.ledger.key_checksums(self._name, key, first, last) for each in self._accounts)
        return sorted(set().union(*found))

    def shards(self, key: str, span: Span = ALWAYS) -> list[StoredShard]:
        """By month. With no ledger at all, they are the files on disk."""
        if not self._accounts:
            return [StoredShard(ShardId(self._name, key, m), None) for m in self.months(key, span)]
        first, last = self._bounds(span)
        name, found = self._file_name(key), dict[str, StoredShard]()
        for account in self._accounts:
            if not (checksums := account.ledger.key_checksums(self._name, key, first, last)):
                continue
            oldest = ShardId(self._name, key, first)
            entries = account.digests.entries(oldest, last, edition(self.folder.dataset))
            for month, checksum in checksums.items():
                # A key that changed hands may be in two ledgers.
                if month not in found or found[month].condition is not Condition.SOUND:
                    shard, path = ShardId(self._name, key, month), self._path(month, name)
                    if stored := _examine(account, shard, path, checksum, entries.get(month)):
                        found[month] = stored
        return [found[month] for month in sorted(found)]

    def readable_shards(self, key: str, span: Span = ALWAYS) -> Iterator[StoredShard]:
        """One that is missing or altered is an error."""
        for shard in self.shards(key, span):
            if shard.condition is Condition.DAMAGED:
                raise damage_error(self._layout, shard.id, "is missing or altered")
            if shard.condition is Condition.SOUND or self._layout.path(shard.id).exists():
                yield shard

    def digest(self, shard: StoredShard) -> Digest | None:
        """The one on record, or else one made from the file. None if there is no file."""
        if shard.digest:
            return shard.digest
        try:
            lines = self._layout.unpack(self._layout.path(shard.id).read_bytes())
            return Digest.of(self.folder.dataset, columns_of(list(map(orjson.loads, lines))))
        except FileNotFoundError:
            return None
        except (OSError, *MALFORMED):
            raise damage_error(self._layout, shard.id, "is damaged") from None

    def moving(self) -> set[ShardId]:
        return {s for each in self._accounts for s in each.moving() if s.folder == self._name}

    def unknown_files(self, keys: Collection[str] | None = None, span: Span = ALWAYS) -> list[str]:
        """Files that look like shards and are in no ledger: all, or those in some keys' places."""
        if not self._accounts:
            return []
        names = None if keys is None else {self._file_name(key) for key in keys}
        on_disk = {month: self._present(month, names) for month in self._months_on_disk(span)}
        for key in self.keys if keys is None else keys:
            name = self._file_name(key)
            for month in on_disk.keys() & self.months(key, span):
                on_disk[month].discard(name)
        paths = (self._path(month, name) for month, left in on_disk.items() for name in left)
        found = (Path(path).relative_to(self._layout.root).as_posix() for path in paths)
        return sorted(filter(self._is_still_unknown, found))

    def _is_still_unknown(self, relative: str) -> bool:
        """A harvest may have recorded it, or removed it, since the folder was listed."""
        shard = self._layout.shard_at(relative)
        is_known = shard and any(each.ledger.checksum(shard) for each in self._accounts)
        return not is_known and (self._layout.root / relative).exists()

    def _bounds(self, span: Span) -> tuple[str, str]:
        return (span.month, span.last_month) if self._is_series else ("", "")

    def _file_name(self, key: str) -> str:
        return name_for_key(key) + self._layout.suffix

    def _path(self, month: str, name: str) -> str:
        if month:
            return f"{self._directory}/{MONTH_PREFIX}{month}/{name}"
        return f"{self._directory}/{name}"

    def _months_on_disk(self, span: Span) -> Iterator[str]:
        first, last = self._bounds(span)
        months = {name.removeprefix(MONTH_PREFIX) for name in _names_in(self._directory)}
        return (month for month in (months if self._is_series else [""]) if first <= month <= last)

    def _present(self, month: str, names: set[str] | None) -> set[str]:
        if names is None:
            listed = _names_in(self._path(month, ""))
            return {name for name in listed if name.endswith(self._layout.suffix)}
        return {name for name in names if os.path.lexists(self._path(month, name))}

    @cached_property
    def _on_disk(self) -> dict[str, list[str]]:
        months: dict[str, list[str]] = {}
        for shard in filter(None, map(self._layout.shard_at, self._layout.files(self._name))):
            months.setdefault(shard.key, []).append(shard.month)
        return months


def damage_error(layout: Layout, shard: ShardId, problem: str) -> StoreError:
    return StoreError(
        f"{layout.path(shard)} {problem}. "
        f"Run `harvester verify {layout.root} --repair`, then harvest again."
    )


def _examine(
    account: AccountRecords, shard: ShardId, path: str, checksum: Checksum, entry: Entry | None
) -> StoredShard | None:
    """A file is read unless it has not been touched since its digest was made."""
    try:
        status = os.stat(path)  # noqa: PTH116, as a Path costs more than the call
        if status.st_size == checksum.size:
            digest = Digest(entry.digest) if entry and entry.sha256 == checksum.sha256 else None
            is_untouched = bool(entry and digest and entry.stamp == stamp_of(status))
            if is_untouched or matches(Path(path), checksum):
                return StoredShard(shard, checksum, Condition.SOUND, digest, not is_untouched)
    except OSError:
        pass
    # A harvest may have changed it since its checksum was read.
    if shard in account.moving():
        return StoredShard(shard, checksum, Condition.MOVING)
    if (latest := account.ledger.checksum(shard)) is None:
        return None
    if latest != checksum:
        return _examine(account, shard, path, latest, None)
    is_sound = os.access(path, os.R_OK) and matches(Path(path), checksum)
    return StoredShard(shard, checksum, Condition.SOUND if is_sound else Condition.DAMAGED)


def _names_in(directory: str) -> list[str]:
    try:
        return os.listdir(directory)  # noqa: PTH208, as a month may hold thousands
    except (FileNotFoundError, NotADirectoryError):
        return []
