"""A folder of a store as a DuckDB relation."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

from harvester.analysis.selection import Selection, day_or_none
from harvester.analysis.sql.columns import typed
from harvester.analysis.sql.connection import Relation, connect, explained
from harvester.analysis.sql.table import Table
from harvester.errors import ConfigError
from harvester.store.reader import StoreReader


def open_relation(
    root: Path,
    folder: str,
    *,
    points: Iterable[str | int] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
) -> Relation:
    """The rows and types of the Parquet export, over the shards that exist now."""
    if isinstance(points, str):
        points = [points]
    codes = () if points is None else tuple(map(str, points))
    if points is not None and not codes:
        raise ConfigError("`points` is empty. Name a point, or leave it out for all.")
    selection = Selection(codes, day_or_none("start", start), day_or_none("end", end))
    reader = StoreReader(root)
    with explained(root):
        # DuckDB makes this folder only if a query outgrows memory, and removes it afterwards.
        connection = connect(Path(gettempdir()) / f"harvester-{uuid4().hex}")
        table = Table.open(connection, reader, reader.folder(folder), selection)
        return connection.sql(table.select(typed(table.columns)))
