"""Reads a store without changing it. Safe while a harvest runs."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TypeVar

import orjson

from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.datasets.request import KeyKind
from harvester.errors import StoreError
from harvester.records import Record
from harvester.store.audit import missing_months
from harvester.store.catalog import read_catalog
from harvester.store.checksums import Checksum, matches
from harvester.store.digests.file import DigestFile
from harvester.store.inventory import (
    AccountRecords,
    Inventory,
    damage_error,
)
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger
from harvester.store.model import FailedFetch, History

T = TypeVar("T")


def read_records(layout: Layout, shard: ShardId) -> list[Record]:
    """Raises OSError if the file is missing, and ValueError if it is not whole."""
    return [orjson.loads(line) for line in layout.unpack(layout.path(shard).read_bytes())]


def trusted_records(layout: Layout, ledger: Ledger, shard: ShardId) -> list[Record] | None:
    """A shard's records, or None if it is not as the ledger says."""
    checksum = ledger.checksum(shard)
    if not matches(layout.path(shard), checksum):
        return None
    return read_records(layout, shard) if checksum else []


@contextmanager
def open_ledger(layout: Layout, account: str) -> Iterator[Ledger | None]:
    """None if the account has no ledger yet."""
    path, ledger = layout.account(account).ledger, None
    try:
        try:
            ledger = Ledger(path) if path.exists() else None
        except sqlite3.OperationalError as error:
            if "no such table" not in str(error):  # a first run is creating it, or was killed
                raise
        yield ledger
    except sqlite3.Error as error:
        raise StoreError(
            f"Cannot read the ledger {path} ({error}). The data is not affected. "
            f"`harvester verify {layout.root} --repair` replaces a damaged ledger."
        ) from None
    finally:
        if ledger:
            ledger.close()


class StoreReader:
    """A store's folders, shards and ledgers, for whatever only reads."""

    def __init__(self, root: Path) -> None:
        self.catalog = read_catalog(root)
        self.layout = Layout(root, self.catalog.compression)

    def folders(self) -> list[Folder]:
        return [self.folder(name) for name in sorted(self.catalog.folders)]

    def folder(self, name: str) -> Folder:
        if (held := self.catalog.folders.get(name)) is None:
            raise StoreError(
                f"The store at {self.layout.root} has no folder '{name}'. "
                f"It has: {', '.join(sorted(self.catalog.folders)) or 'none'}."
            )
        if held["dataset"] not in DATASETS:
            raise StoreError(f"'{held['dataset']}' is from a newer release. Upgrade the harvester.")
        filters = ((k, tuple(v) if isinstance(v, list) else v) for k, v in held["filters"].items())
        dataset, kind = DATASETS[held["dataset"]], KeyKind(held["asked_by"])
        return Folder(name, dataset, kind, tuple(sorted(filters)), held["hour_label"])

    @contextmanager
    def inventory(self, folder: Folder) -> Iterator[Inventory]:
        with ExitStack() as stack:
            accounts = []
            for name in self.layout.accounts():
                if ledger := stack.enter_context(open_ledger(self.layout, name)):
                    place = self.layout.account(name)
                    digests = stack.enter_context(closing(DigestFile(place.digests)))
                    accounts.append(AccountRecords(ledger, digests, place.staging))
            yield Inventory(self.layout, folder, accounts)

    def dated_records(self, folder: Folder) -> Iterator[tuple[float, Record]]:
        """All of them, each with when its key was last fetched."""
        with self.inventory(folder) as inventory:
            for key in inventory.keys:
                latest = max((f.fetched_at for f in inventory.history(key).fetches), default=0)
                for shard in inventory.readable_shards(key):
                    yield from ((latest, record) for record in self.records(shard.id))

    def records(self, shard: ShardId) -> list[Record]:
        try:
            return read_records(self.layout, shard)
        except FileNotFoundError:
            return []  # a harvest has just withdrawn it
        except (OSError, ValueError):
            raise self.damage_error(shard, "is damaged") from None

    def damage_error(self, shard: ShardId, problem: str) -> StoreError:
        return damage_error(self.layout, shard, problem)

    def checksums(self, account: str, folder: str) -> dict[ShardId, Checksum]:
        return self.ask(account, lambda ledger: ledger.checksums(folder)) or {}

    def is_in_flux(self, account: str, shard: ShardId) -> bool:
        """A harvest has just changed it, or was killed about to."""
        staging = self.layout.account(account).staging

        def look_again(ledger: Ledger) -> bool:
            for move in ledger.moves():
                if move.shard == shard and (not move.staged or (staging / move.staged).exists()):
                    return True
            return matches(self.layout.path(shard), ledger.checksum(shard))

        return bool(self.ask(account, look_again))

    def histories(self, folder: str) -> Iterator[tuple[History, int]]:
        """Of every key that any account knows, less its shards that are gone, and how many are."""
        for account in self.layout.accounts():
            with open_ledger(self.layout, account) as ledger:
                if ledger:
                    missing = missing_months(self.layout, ledger, folder)
                    for key in ledger.keys(folder):
                        gone = missing.get(key, ())
                        yield ledger.history(folder, key).without(gone), len(gone)

    def failures(self, folder: str) -> list[FailedFetch]:
        lists = self.ask_all(lambda ledger: ledger.failures(folder))
        return [failed for failures in lists for failed in failures]

    def ask_all(self, question: Callable[[Ledger], T]) -> list[T]:
        answers = (self.ask(account, question) for account in self.layout.accounts())
        return [answer for answer in answers if answer is not None]

    def ask(self, account: str, question: Callable[[Ledger], T]) -> T | None:
        """None if the account has no ledger yet."""
        with open_ledger(self.layout, account) as ledger:
            return question(ledger) if ledger else None
