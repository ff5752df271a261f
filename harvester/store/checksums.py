"""Whether a file is as its ledger recorded it."""

import hashlib
from pathlib import Path
from typing import NamedTuple


class Checksum(NamedTuple):
    """What a file must be."""

    rows: int
    size: int
    sha256: bytes


def checksum_of(data: bytes, rows: int) -> Checksum:
    return Checksum(rows, len(data), hashlib.sha256(data).digest())


def matches(path: Path, checksum: Checksum | None) -> bool:
    """With no checksum, the file must be absent."""
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
    except (FileNotFoundError, NotADirectoryError):
        return checksum is None
    return checksum is not None and digest == checksum.sha256
