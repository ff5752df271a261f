"""The chosen rows of a folder, as SQL over its shards."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import orjson

from harvester.analysis.selection import Selection
from harvester.analysis.sql import pivot
from harvester.analysis.sql.columns import Column, ndjson_options, survey
from harvester.analysis.sql.connection import (
    NO_HIVE,
    Connection,
    exact_path,
    literal,
    select_list,
)
from harvester.analysis.sql.flat import SHARD_FILE, Shape, flat_shape
from harvester.datasets.fields import FieldType
from harvester.datasets.model import Folder
from harvester.datasets.timing import WEEK, Series, Validity
from harvester.errors import ConfigError
from harvester.periods import Span
from harvester.records import INTERVAL_START
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader

# DuckDB holds some kilobytes for each file of a query, outside its memory limit.
FILES_A_QUERY = 2_000
_UNSORTED_FILES_A_QUERY = 10_000  # rows that need no sorting only pass through


@dataclass(frozen=True)
class FolderTable:
    """Some shards of a folder, as they are stored or in the flat shape."""

    connection: Connection
    folder: Folder
    selection: Selection
    environment: str
    stored: tuple[Column, ...]
    shards: Sequence[ShardId]
    paths: tuple[str, ...]
    flat: bool = False
    own_shape: Shape | None = None  # in place of either, for a report's table

    @classmethod
    def open(
        cls,
        connection: Connection,
        reader: StoreReader,
        folder: Folder,
        selection: Selection,
        *,
        flat: bool = False,
    ) -> "FolderTable":
        shards, undeclared = _shards(reader, folder, selection)
        table = cls.of(connection, reader, folder, shards, flat=flat, undeclared=undeclared)
        return replace(table, selection=selection)

    @classmethod
    def of(
        cls,
        connection: Connection,
        reader: StoreReader,
        folder: Folder,
        shards: Sequence[ShardId],
        *,
        flat: bool = False,
        undeclared: Mapping[ShardId, Sequence[str]] = {},
    ) -> "FolderTable":
        """With no shards it still has its declared columns, but cannot be selected from.

        Shards are read to learn their columns, except those whose `undeclared` fields are given.
        """
        paths = tuple(exact_path(reader.layout.path(shard)) for shard in shards)
        unknown = [path for s, path in zip(shards, paths, strict=True) if s not in undeclared]

        def scan(query: str) -> Iterator[tuple[Any, ...]]:
            for batch in _batches(unknown):
                connection.execute(f"SET VARIABLE shards = {_listed(batch)}")
                yield from connection.execute(query).fetchall()

        objects = f"read_ndjson_objects(getvariable('shards'), {NO_HIVE})"
        stored = survey(
            scan, objects, folder.dataset.record_fields, set().union(*undeclared.values())
        )
        environment = reader.catalog.environment
        return cls(connection, folder, Selection(), environment, stored, shards, paths, flat)

    @cached_property
    def _shape(self) -> Shape:
        if self.own_shape:
            return self.own_shape
        return flat_shape(self.folder, self.stored) if self.flat else Shape.as_stored(self.stored)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self._shape.columns

    @property
    def key(self) -> tuple[str, ...]:
        """Columns that are never null and that no two rows share. Empty if rows have no key."""
        return self._shape.key

    def pivoted(self, columns: Callable[[pivot.Scan], Shape]) -> "FolderTable":
        """The lines of one table of a report, under that table's own columns."""

        def scan(query: str, rows: Mapping[str, str]) -> Iterator[tuple[Any, ...]]:
            for batch in _batches(self.paths):
                whole = query.replace("{rows}", self._query(rows, batch))
                yield from self.connection.execute(whole).fetchall()

        return replace(self, own_shape=columns(scan))

    def with_lists_as_text(self) -> "FolderTable":
        """Read as text, a list is its JSON as stored."""
        if self.own_shape:
            return self
        stored = (
            column._replace(type=FieldType.TEXT, items=())
            if column.items and column.name != self._shape.items
            else column
            for column in self.stored
        )
        return replace(self, stored=tuple(stored))

    def select(self, expressions: Mapping[str, str], scratch: Path | None = None) -> str:
        """A query for these named expressions over the columns, by key and then by time.

        Given a `scratch` folder, very many shards are first gathered there into a few files.
        """
        most = FILES_A_QUERY if self.key else _UNSORTED_FILES_A_QUERY
        if scratch is None or len(self.paths) <= most:
            return self._query(expressions, self.paths)
        parts = []
        for number, batch in enumerate(_batches(self.paths)):
            part, query = scratch / f"part-{number}.parquet", self._query(expressions, batch)
            self.connection.execute(f"COPY ({query}) TO {literal(str(part))} (FORMAT parquet)")
            parts.append(literal(exact_path(part)))
        return f"SELECT * FROM read_parquet([{', '.join(parts)}], {NO_HIVE})"

    def _query(self, expressions: Mapping[str, str], paths: Sequence[str]) -> str:
        options = f"{ndjson_options(self.stored)}, filename = '{SHARD_FILE}'"
        span = _filed_under(self.folder.dataset.timing, self.selection)
        wanted = _within(self.folder, span) if self.selection.is_dated else "true"
        records = f"(SELECT * FROM read_ndjson({_listed(paths)}, {options}) WHERE {wanted})"
        return f"SELECT {select_list(expressions)} FROM ({self._shape.over(records)})"


def _batches(paths: Sequence[str]) -> Iterator[Sequence[str]]:
    return (paths[start : start + FILES_A_QUERY] for start in range(0, len(paths), FILES_A_QUERY))


def _listed(paths: Sequence[str]) -> str:
    # As one JSON text: DuckDB takes far longer to convert a list of this length.
    return f"""from_json({literal(orjson.dumps(paths).decode())}, '["VARCHAR"]')"""


def no_rows(name: str, selection: Selection) -> ConfigError:
    narrowed = " for those points and dates" if selection.points or selection.is_dated else ""
    return ConfigError(f"'{name}' has no rows{narrowed}. `harvester status` shows what is stored.")


def _shards(
    reader: StoreReader, folder: Folder, selection: Selection
) -> tuple[list[ShardId], dict[ShardId, list[str]]]:
    """The chosen ones in order, and the undeclared fields of those whose digests name them."""
    timing = folder.dataset.timing
    if selection.is_dated and not isinstance(timing, Series) and not timing.periods:
        raise ConfigError(f"The rows of '{folder.name}' have no dates. Give no start or end.")
    shards, undeclared = [], {}
    with reader.inventory(folder) as inventory:
        for key in selection.keys_in(inventory):
            for shard in inventory.readable_shards(key, _filed_under(timing, selection)):
                shards.append(shard.id)
                if shard.digest and shard.digest.undeclared is not None:
                    undeclared[shard.id] = shard.digest.undeclared
    if not shards:
        raise no_rows(folder.name, selection)
    return shards, undeclared


def _filed_under(timing: Series | Validity, selection: Selection) -> Span:
    """A week that began before the selection holds for some of its days too."""
    if isinstance(timing, Series) and timing.step == WEEK:
        return timing.widen(selection.span)
    return selection.span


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
