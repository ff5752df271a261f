"""Durable writes, and one message for a disk that refuses them."""

import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harvester.errors import DiskError

_WINDOWS_RENAME_TRIES = 50


@contextmanager
def disk_errors(root: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        reason = str(error)
        if isinstance(error, OSError) and error.strerror:
            reason = error.strerror + (f": {error.filename}" if error.filename else "")
        raise DiskError(
            f"Cannot use the store at {root} ({reason}). What was stored is whole. Check that the "
            "disk has free space and that the folder is writable, then run the same command again."
        ) from None


def write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def sync_directory(path: Path) -> None:
    """Makes renames and new entries survive a power cut. Windows has no such call."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_directory(path: Path) -> None:
    if not path.is_dir():
        make_directory(path.parent)
        path.mkdir(exist_ok=True)
        sync_directory(path.parent)


def rename(source: Path, target: Path) -> None:
    # Windows refuses to replace a file while a reader, or a virus scanner, has it open.
    for _ in range(_WINDOWS_RENAME_TRIES if sys.platform == "win32" else 0):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(0.2)
        else:
            return
    source.replace(target)


def replace_durably(path: Path, data: bytes) -> None:
    """Replaces a small file whole. The caller holds the lock that guards it."""
    draft = path.with_name(path.name + ".tmp")
    write_durably(draft, data)
    rename(draft, path)
    sync_directory(path.parent)
