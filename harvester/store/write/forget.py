"""Removes keys or whole folders from a store, with all that it remembers of them."""

import shutil
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from harvester.errors import DiskError
from harvester.store.catalog import remove_folder
from harvester.store.disk import disk_errors, is_held_open
from harvester.store.layout import Layout, trees_of
from harvester.store.names import text_of
from harvester.store.owners import Owners
from harvester.store.reader import StoreReader
from harvester.store.write.writer import every_writer

# By folder. None is the whole folder.
Chosen = Mapping[str, Collection[str] | None]


@dataclass(frozen=True)
class Removal:
    """What goes from one folder."""

    folder: str
    keys: list[str]
    files: int  # revisions and set-aside copies included
    rows: int
    revisions: int
    bytes: int
    still_wanted: bool  # by the latest run's jobs, so that the next would fetch it again


def preview(reader: StoreReader, chosen: Chosen) -> Iterator[Removal]:
    for folder, keys in chosen.items():
        with reader.inventory(reader.folder(folder)) as inventory:
            going = sorted(inventory.keys if keys is None else keys)
            is_wanted = any(map(inventory.is_wanted, going))
        rows, revisions, _ = (
            sum(
                checksum.rows
                for account in reader.layout.accounts()
                for file, checksum in reader.checksums(account, tree).items()
                if keys is None or file.key in keys
            )
            for tree in trees_of(folder)
        )
        with disk_errors(reader.layout.root):
            sizes = [path.lstat().st_size for path in _files(reader.layout, folder, keys)]
        yield Removal(folder, going, len(sizes), rows, revisions, sum(sizes), is_wanted)


def forget(layout: Layout, chosen: Chosen) -> None:
    """Takes every account's lock. Each ledger lets go of its files in one commit."""
    with disk_errors(layout.root), every_writer(layout) as writers:
        for folder, keys in chosen.items():
            for writer in writers.values():
                writer.forget(folder, keys)
            for path in list(_files(layout, folder, keys)):
                _remove(path)
            Owners(layout, folder).release(keys)
            if keys is None:
                for directory in _directories(layout, folder):
                    shutil.rmtree(directory, ignore_errors=True)
                remove_folder(layout.root, folder)


def _directories(layout: Layout, folder: str) -> list[Path]:
    return [base / tree for base in (layout.root, layout.damaged) for tree in trees_of(folder)]


def _files(layout: Layout, folder: str, keys: Collection[str] | None) -> Iterator[Path]:
    for directory in _directories(layout, folder):
        for relative in layout.files(directory.relative_to(layout.root).as_posix()):
            if keys is None or text_of(relative.rpartition("/")[2].partition(".")[0]) in keys:
                yield layout.root / relative


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        if not is_held_open(error):
            raise
        raise DiskError(
            f"Cannot remove {path} ({error.strerror}). Close the program that has it open and "
            "delete it. Then give the same command again for whatever is left."
        ) from None
