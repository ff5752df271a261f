"""Checks a store's files against its ledgers, and sets aside those that do not match."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path, PurePosixPath

import orjson

from harvester.errors import StoreError
from harvester.store.checksums import Checksum, checksum_of, matches
from harvester.store.disk import disk_errors
from harvester.store.layout import REVISIONS, ShardId
from harvester.store.ledger import Ledger
from harvester.store.merge import is_well_formed
from harvester.store.owners import Owners
from harvester.store.reader import StoreReader
from harvester.store.write.writer import Writer

_DESKTOP_LITTER = frozenset({".DS_Store", "Thumbs.db", "desktop.ini"})


class Flaw(StrEnum):
    MISSING = "missing"
    ALTERED = "altered"
    STRAY = "stray"
    LEDGER = "unreadable"


@dataclass
class Finding:
    path: str
    problem: Flaw
    account: str | None = None
    repair: str | None = None  # what was done about it


@dataclass
class Verdict:
    files_checked: int = 0
    problems: list[Finding] = field(default_factory=list)

    @property
    def is_sound(self) -> bool:
        return all(finding.repair for finding in self.problems)


def verify(root: Path, *, repair: bool = False) -> Verdict:
    store = StoreReader(root)
    with disk_errors(root), ExitStack() as stack:
        if not repair:
            return _Inspection(store).run()
        # Opening a writer takes the account's lock and replaces an unreadable ledger.
        writers = {
            account: stack.enter_context(closing(Writer(store.layout, account)))
            for account in store.layout.accounts()
        }
        verdict = _Inspection(store).run()
        repairs = _Repairs(store, {account: w.ledger for account, w in writers.items()})
        for writer in writers.values():
            stack.enter_context(writer.ledger.transaction())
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
            for folder in (name, f"{REVISIONS}/{name}"):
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
    def __init__(self, store: StoreReader, ledgers: dict[str, Ledger]) -> None:
        self._store = store
        self._layout = store.layout
        self._ledgers = ledgers
        self._owners = {name: Owners(store.layout, name).read() for name in store.catalog.folders}

    def mend(self, finding: Finding) -> str | None:
        path, shard = self._layout.root / finding.path, self._layout.shard_at(finding.path)
        if shard and finding.account:
            self._ledgers[finding.account].forget(shard)
        elif shard and (checksum := self._checksum_if_genuine(shard)):
            # The ledger was lost, not the data. With no fetch on record, the next run checks it.
            owner = self._owners[shard.folder.removeprefix(f"{REVISIONS}/")].get(shard.key)
            if owner not in self._ledgers:
                return None
            self._ledgers[owner].record_checksum(shard, checksum)
            return "kept, and recorded"
        if finding.problem is Flaw.MISSING:
            return "forgotten"
        return f"set aside as {self._layout.set_aside(path).relative_to(self._layout.root)}"

    def _checksum_if_genuine(self, shard: ShardId) -> Checksum | None:
        """Whether a file that no ledger knows holds what its place and name say."""
        try:
            data = self._layout.path(shard).read_bytes()
            lines = self._layout.unpack(data)
            records = [orjson.loads(line) for line in lines]
        except (OSError, ValueError):
            return None
        if shard.folder.startswith(f"{REVISIONS}/"):
            genuine = all(isinstance(r, dict) and r.get("key") == shard.key for r in records)
        else:
            folder = self._store.folder(shard.folder)
            codes = (str(record.get(folder.key.field, folder.key.only)) for record in records)
            genuine = (
                bool(shard.month) == bool(folder.dataset.series)
                and is_well_formed(lines, shard.month)
                and any(folder.key.is_echoed_by(shard.key, code) for code in codes)
            )
        return checksum_of(data, len(lines)) if genuine else None
