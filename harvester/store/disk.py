"""Durable writes, and one message for a disk that refuses them."""

import errno
import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from harvester.errors import DiskError

_TRIES, _PAUSE_SECONDS = 15, 0.2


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
            "disk is connected and has free space, and that the folder is writable, then run the "
            "same command again."
        ) from None


def sqlite_uri(path: Path, mode: str) -> str:
    """Escaped whole: in an ordinary file URI, SQLite refuses the server of a network path."""
    return f"file:{quote(os.fsencode(path.absolute()), safe='')}?mode={mode}"


def sync(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync stops at the drive's cache. Network shares offer nothing better.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        sync(file.fileno())


def sync_directory(path: Path) -> None:
    """Makes renames and new entries survive a power cut. Windows has no such call."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def make_directory(path: Path) -> None:
    if not path.is_dir():
        if path.parent == path:
            raise FileNotFoundError(errno.ENOENT, "no such drive or network share", str(path))
        make_directory(path.parent)
        path.mkdir(exist_ok=True)
        sync_directory(path.parent)


def is_held_open(error: OSError) -> bool:
    """Windows and its shares refuse to replace a file that a reader or a virus scanner has open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def patiently() -> Iterator[None]:
    """Tries for a file that is held open, which is most often only for a moment."""
    for _ in range(_TRIES):
        yield
        time.sleep(_PAUSE_SECONDS)


def move(source: Path | None, target: Path) -> None:
    """Tries once. With no source, it removes the target."""
    if source:
        source.replace(target)
    else:
        target.unlink(missing_ok=True)


def rename(source: Path, target: Path) -> None:
    for _ in patiently() if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
    source.replace(target)


def replace_durably(path: Path, data: bytes) -> None:
    """Replaces a small file whole. The caller holds the lock that guards it."""
    draft = path.with_name(path.name + ".tmp")
    write_durably(draft, data)
    rename(draft, path)
    sync_directory(path.parent)
