"""A folder of a store as a DuckDB relation."""

import threading
import warnings
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

from harvester.analysis.selection import Selection, day_or_none
from harvester.analysis.sql.columns import typed
from harvester.analysis.sql.connection import Connection, Relation, connect, explained
from harvester.analysis.sql.sources import open_table, shortfalls
from harvester.errors import ConfigError, IncompleteDataWarning
from harvester.store.reader import StoreReader

_thread = threading.local()


def open_relation(
    root: Path,
    folder: str,
    *,
    points: Iterable[str | int] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    flat: bool = False,
    table: str = "",
) -> Relation:
    """The rows and types of the Parquet export, over the shards that exist now."""
    if isinstance(points, str):
        points = [points]
    codes = () if points is None else tuple(map(str, points))
    if points is not None and not codes:
        raise ConfigError("`points` is empty. Name a point, or leave it out for all.")
    selection = Selection(codes, day_or_none("start", start), day_or_none("end", end), table=table)
    reader = StoreReader(root)
    if lines := [line for each in shortfalls(reader, folder, selection) for line in each.lines()]:
        warnings.warn("\n".join(lines), IncompleteDataWarning, stacklevel=3)  # the user's call
    with explained(root):
        rows = open_table(_connection(), reader, folder, selection, flat=flat)
        return rows.connection.sql(rows.select(typed(rows.columns)))


def _connection() -> Connection:
    """Only relations of one connection can be joined, and a connection serves one thread."""
    if not hasattr(_thread, "connection"):
        # DuckDB makes this folder only if a query outgrows memory, and removes it afterwards.
        _thread.connection = connect(Path(gettempdir()) / f"harvester-{uuid4().hex}")
    connection: Connection = _thread.connection
    return connection
