"""Checks a store's files against its ledgers, and sets aside those that do not match."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path, PurePosixPath

from harvester.clock import Clock
from harvester.errors import StoreError
from harvester.store.changes import key_of
from harvester.store.checksums import matches
from harvester.store.disk import disk_errors
from harvester.store.layout import ShardId, trees_of
from harvester.store.ledger import Ledger
from harvester.store.names import name_for_key
from harvester.store.owners import Owners
from harvester.store.reader import StoreReader
from harvester.store.write.mend import genuine_lines
from harvester.store.write.writer import Writer, every_writer

_DESKTOP_LITTER = frozenset({".DS_Store", "Thumbs.db", "desktop.ini"})


class Flaw(StrEnum):
    """What is wrong with a file."""

    MISSING = "missing"
    ALTERED = "altered"
    STRAY = "stray"
    LEDGER = "unreadable"


@dataclass
class Finding:
    """A file that is not as the ledgers say."""

    path: str
    problem: Flaw
    account: str | None = None
    repair: str | None = None  # what was done about it


@dataclass
class Verdict:
    """What `harvester verify` found."""

    files_checked: int = 0
    problems: list[Finding] = field(default_factory=list)

    @property
    def is_sound(self) -> bool:
        return all(finding.repair for finding in self.problems)


def verify(root: Path, *, repair: bool = False) -> Verdict:
    store = StoreReader(root)
    with disk_errors(root):
        if not repair:
            return _Inspection(store).run()
        with every_writer(store.layout) as writers:
            verdict, repairs = _Inspection(store).run(), _Repairs(store, writers, Clock().now())
            for finding in verdict.problems:
                finding.repair = repairs.mend(finding)
        return verdict


class _Inspection:
    def __init__(self, store: StoreReader) -> None:
        self._store = store
        self._layout = store.layout
        self._verdict = Verdict()
        self._accounts = [name for name in store.layout.accounts() if self._is_readable(name)]

    def _is_readable(self, account: str) -> bool:
        try:
            self._store.ask(account, Ledger.check)
        except StoreError:
            path = self._layout.account(account).ledger.relative_to(self._layout.root)
            self._verdict.problems.append(Finding(path.as_posix(), Flaw.LEDGER, account))
            return False
        return True

    def run(self) -> Verdict:
        for name in sorted(self._store.catalog.folders):
            for folder in trees_of(name):
                self._verdict.problems += self._inspect(folder)
        return self._verdict

    def _inspect(self, folder: str) -> Iterator[Finding]:
        # Listed first: a file is in its ledger before it is in place, so none is stray by a race.
        unrecorded = dict.fromkeys(self._layout.files(folder))
        for account in self._accounts:
            for shard, checksum in self._store.checksums(account, folder).items():
                self._verdict.files_checked += 1
                relative, path = self._layout.relative(shard), self._layout.path(shard)
                unrecorded.pop(relative, None)
                if not matches(path, checksum) and not self._store.is_in_flux(account, shard):
                    flaw = Flaw.ALTERED if path.exists() else Flaw.MISSING
                    yield Finding(relative, flaw, account)
        for relative in unrecorded:
            shard_there = self._layout.shard_at(relative)
            moving = shard_there and any(
                self._store.is_in_flux(a, shard_there) for a in self._accounts
            )
            if not moving and PurePosixPath(relative).name not in _DESKTOP_LITTER:
                yield Finding(relative, Flaw.STRAY)


class _Repairs:
    def __init__(self, store: StoreReader, writers: dict[str, Writer], now: float) -> None:
        self._store = store
        self._layout = store.layout
        self._writers = writers
        self._now = now
        self._owners = {name: Owners(store.layout, name).read() for name in store.catalog.folders}

    def mend(self, finding: Finding) -> str | None:
        path, file = self._layout.root / finding.path, self._layout.shard_at(finding.path)
        if file and (writer := self._writer_of(file)):
            writer.mend(self._store.folder(file.data.folder), [file], self._now)
            is_kept = writer.ledger.checksum(file) is not None
            if copy := writer.mender.copies.get(file):
                return f"set aside as {copy}" + (", and its sound lines kept" if is_kept else "")
            return "kept, and recorded" if is_kept else "forgotten"
        if file and self._is_genuine(file, path):
            return None  # the next account to harvest this key will take it over
        if finding.path.startswith("_") and finding.problem is Flaw.STRAY:
            self._take_changes_from(path)
        return f"set aside as {self._layout.set_aside(path).relative_to(self._layout.root)}"

    def _writer_of(self, file: ShardId) -> Writer | None:
        knowing = (writer for writer in self._writers.values() if writer.ledger.checksum(file))
        owner = self._owners[file.data.folder].get(file.key, "")
        return self._writers.get(owner) or next(knowing, None)

    def _is_genuine(self, file: ShardId, path: Path) -> bool:
        data = path.read_bytes()
        if file != file.data:
            return file.key in map(key_of, self._layout.salvage(data))
        return bool(genuine_lines(self._layout, self._store.folder(file.folder), file, data))

    def _take_changes_from(self, path: Path) -> None:
        """A conflicting copy, as a sync tool leaves, may hold changes that the original lacks."""
        lines = self._layout.salvage(path.read_bytes())
        for key in filter(None, set(map(key_of, lines))):
            original = path.with_name(name_for_key(key) + self._layout.suffix)
            file = self._layout.shard_at(original.relative_to(self._layout.root).as_posix())
            if file and (writer := self._writer_of(file)):
                own = [line for line in lines if key_of(line) == key]
                writer.join_changes(self._store.folder(file.data.folder), file, own, self._now)
