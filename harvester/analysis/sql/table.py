"""The chosen rows of a folder, as SQL over its shards. Nothing is loaded or sorted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from harvester.analysis.selection import Selection
from harvester.analysis.sql.columns import Column, survey
from harvester.analysis.sql.connection import Connection, exact_path, identifier, literal
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series
from harvester.errors import ConfigError
from harvester.periods import Span
from harvester.records import INTERVAL_START
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader

# With hive partitioning, `mes=2024-01` in a path would become a column.
_SHARDS = "getvariable('shards'), hive_partitioning = false"
# DuckDB holds some kilobytes for each file of a query, outside its memory limit.
FILES_A_QUERY = 2_000


@dataclass(frozen=True)
class Table:
    connection: Connection
    folder: Folder
    selection: Selection
    environment: str
    columns: tuple[Column, ...]
    paths: tuple[str, ...]

    @classmethod
    def open(
        cls, connection: Connection, reader: StoreReader, folder: Folder, selection: Selection
    ) -> "Table":
        shards = _shards(reader, folder, selection)
        paths = tuple(exact_path(reader.layout.path(shard)) for shard in shards)

        def scan(query: str) -> Iterator[tuple[Any, ...]]:
            for _ in _each_batch(connection, paths):
                yield from connection.execute(query).fetchall()

        columns = survey(scan, f"read_ndjson_objects({_SHARDS})", folder.dataset.record_fields)
        return cls(connection, folder, selection, reader.catalog.environment, columns, paths)

    def select(self, expressions: Mapping[str, str], scratch: Path | None = None) -> str:
        """A query for these named expressions over the stored columns, by key and then by time.

        Given a `scratch` folder, very many shards are first gathered there into a few files.
        """
        types = ", ".join(f"{literal(c.name)}: {literal(c.stored_type)}" for c in self.columns)
        rows = f"read_ndjson({_SHARDS}, columns = {{{types}}})"
        wanted = _within(self.folder, self.selection.span) if self.selection.is_dated else "true"
        listed = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in expressions.items())
        query = f"SELECT {listed} FROM (SELECT * FROM {rows} WHERE {wanted})"
        if scratch is None or len(self.paths) <= FILES_A_QUERY:
            _point_at(self.connection, self.paths)
            return query
        parts = []
        for number in _each_batch(self.connection, self.paths):
            part = scratch / f"part-{number}.parquet"
            self.connection.execute(f"COPY ({query}) TO {literal(str(part))} (FORMAT parquet)")
            parts.append(literal(exact_path(part)))
        return f"SELECT * FROM read_parquet([{', '.join(parts)}], hive_partitioning = false)"


def _each_batch(connection: Connection, paths: Sequence[str]) -> Iterator[int]:
    for number, start in enumerate(range(0, len(paths), FILES_A_QUERY)):
        _point_at(connection, paths[start : start + FILES_A_QUERY])
        yield number


def _point_at(connection: Connection, paths: Sequence[str]) -> None:
    # As one JSON text: DuckDB takes far longer to convert a Python list of this length.
    connection.execute(
        """SET VARIABLE shards = (SELECT from_json(?, '["VARCHAR"]'))""",
        [orjson.dumps(paths).decode()],
    )


def no_rows(folder: Folder, selection: Selection) -> ConfigError:
    narrowed = " for those points and dates" if selection.points or selection.is_dated else ""
    return ConfigError(
        f"'{folder.name}' has no rows{narrowed}. `harvester status` shows what is stored."
    )


def _shards(reader: StoreReader, folder: Folder, selection: Selection) -> list[ShardId]:
    timing = folder.dataset.timing
    if selection.is_dated and not isinstance(timing, Series) and not timing.periods:
        raise ConfigError(f"The rows of '{folder.name}' have no dates. Give no start or end.")
    damaged = reader.damaged(folder.name)
    stored = {*reader.shards(folder.name), *damaged}
    keys = selection.keys_among({shard.key for shard in stored}, folder.kind)
    shards = [s for s in stored if s.key in keys and (not s.month or selection.touches(s.month))]
    if not shards:
        raise no_rows(folder, selection)
    if spoilt := damaged.intersection(shards):
        raise reader.damage_error(min(spoilt), "is missing or altered")
    return sorted(shards)


def _within(folder: Folder, span: Span) -> str:
    """Compares local dates as text, as the store does when it chooses a row's shard."""
    timing = folder.dataset.timing
    if isinstance(timing, Series):
        return f"left({INTERVAL_START}, 10) BETWEEN '{span.first}' AND '{span.last}'"
    return " AND ".join(
        f"coalesce(left({start}, 10), '') <= '{span.last}' AND "
        # The suffix matters only after a bare year, which stands for all of it.
        f"left(coalesce({end}, '9999') || '-12-31T23:59:59', 19) > '{span.first}T00:00:00'"
        for start, end in timing.periods
    )
