"""Writes a result whole or not at all, and never among a store's data."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harvester.datasets import DATASETS
from harvester.errors import ConfigError, DiskError
from harvester.store import disk
from harvester.store.layout import ARRIVALS, REVISIONS, STATE
from harvester.store.reader import StoreReader


@contextmanager
def draft_of(to: Path, reader: StoreReader) -> Iterator[Path]:
    """A path that becomes `to` if the block ends well. Its folder is free for scratch files."""
    try:
        target = Path(os.path.realpath(to))
        check_target(target, reader.layout.root, reader.catalog.folders)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _folder_beside(target) as scratch:
            draft = scratch / "draft"
            yield draft
            with draft.open("r+b") as file:
                disk.sync(file.fileno())
            disk.rename(draft, target)
    except OSError as error:
        raise DiskError(
            f"Cannot write {to} ({error.strerror or error}). Check that the disk has free space, "
            "that the folder is writable, and that no other program has the file open."
        ) from None


@contextmanager
def _folder_beside(target: Path) -> Iterator[Path]:
    """Beside it, since a rename cannot cross disks and the system's /tmp may be memory.

    Not from `tempfile`: on Windows the file would keep that folder's owner-only permissions.
    """
    folder = target.with_name(f".harvester-{os.urandom(4).hex()}")
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_not_the_list(to: Path | None, codes_file: Path | None) -> None:
    if to and codes_file and os.path.realpath(to) == os.path.realpath(codes_file):
        raise ConfigError(f"Writing {to} would replace your list of codes. Choose another name.")


def check_target(to: Path, store: Path, folders: Iterable[str]) -> None:
    target = Path(os.path.realpath(to))
    if target.exists() and not target.is_file():
        raise ConfigError(f"{target} is not a file. Give the name of the file to write.")
    for name in (STATE, REVISIONS, ARRIVALS, *folders, *DATASETS):
        if target.is_relative_to(os.path.realpath(store / name)):
            raise ConfigError(
                f"{target} is inside the store's folder '{name}', where only the harvester may "
                "write. Choose another place."
            )
