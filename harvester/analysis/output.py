"""Writes a result whole or not at all, and never among a store's data."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from harvester.datasets import DATASETS
from harvester.errors import ConfigError, DiskError
from harvester.store import disk
from harvester.store.layout import REVISIONS, STATE
from harvester.store.reader import StoreReader


@contextmanager
def draft_of(to: Path, reader: StoreReader) -> Iterator[Path]:
    """A path that becomes `to` if the block ends well. Its folder is free for scratch files."""
    try:
        target = Path(os.path.realpath(to))
        _check(target, reader)
        target.parent.mkdir(parents=True, exist_ok=True)
        # Beside the target: a rename cannot cross disks, and the system's /tmp may be memory.
        with TemporaryDirectory(
            prefix=".harvester-", dir=target.parent, ignore_cleanup_errors=True
        ) as scratch:
            draft = Path(scratch) / "draft"
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            disk.rename(draft, target)
    except OSError as error:
        raise DiskError(
            f"Cannot write {to} ({error.strerror or error}). Check that the disk has free space, "
            "that the folder is writable, and that no other program has the file open."
        ) from None


def _check(target: Path, reader: StoreReader) -> None:
    if target.exists() and not target.is_file():
        raise ConfigError(f"{target} is not a file. Give the name of the file to write.")
    for name in (STATE, REVISIONS, *reader.catalog.folders, *DATASETS):
        if target.is_relative_to(os.path.realpath(reader.layout.root / name)):
            raise ConfigError(
                f"{target} is inside the store's folder '{name}', where only the harvester may "
                "write. Choose another place."
            )
