"""Brings a database or a Parquet folder up to date with a store. Only reads the store.

- A target records the checksum of each shard that it holds, atomically with the shard's rows.
- A load replaces the shards whose checksums differ, and removes those that are gone. It keeps no
  state of its own, so a kill, a repeat or a restore of either side needs no special case.
- A table is claimed before it is created, and one that was never claimed is never touched.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from harvester.config.model import Load
from harvester.errors import HarvesterError, MissingExtraError

_LIBRARIES = ("duckdb", "obstore", "sqlalchemy")


class LoadProgress(NamedTuple):
    """How many of the shards that differ are done."""

    doing: str
    done: int = 0
    total: int | None = None


@dataclass
class Written:
    """What one table received."""

    rows: int = 0
    shards: int = 0  # replaced or removed


@dataclass
class LoadSummary:
    """What a load did."""

    to: str
    rows: int = 0
    shards: int = 0
    tables: dict[str, Written] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    exit_code: int = 0


def load_store(
    root: Path, load: Load, on_progress: Callable[[LoadProgress], None] = lambda _: None
) -> LoadSummary:
    """Raises unless the target ends up to date. `on_progress` may raise, to stop it."""
    if not all(map(find_spec, _LIBRARIES)):
        raise MissingExtraError("load")
    from harvester.loading.sync import sync

    return sync(root, load, on_progress)


def try_load(root: Path, load: Load, on_progress: Callable[[LoadProgress], None]) -> LoadSummary:
    """`load_store` for a load whose failure must not stop what comes after it."""
    try:
        return load_store(root, load, on_progress)
    except HarvesterError as error:
        return LoadSummary(str(load.to), error=str(error), exit_code=error.exit_code)


async def load_in_a_thread(root: Path, load: Load) -> LoadSummary:
    """`try_load` for async code. Once cancelled, it stops before its next batch."""
    is_cancelled = False

    def check(_: LoadProgress) -> None:
        if is_cancelled:
            raise asyncio.CancelledError

    try:
        return await asyncio.to_thread(try_load, root, load, check)
    finally:
        is_cancelled = True
