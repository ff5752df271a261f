"""The chosen rows of a folder, as SQL over its shards. Nothing is loaded or sorted."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import orjson

from harvester.analysis import quality
from harvester.analysis.columns import Column, survey
from harvester.analysis.selection import Selection, is_hourly
from harvester.analysis.sql import Connection, exact_path, identifier, literal
from harvester.datasets.fields import FieldType
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series
from harvester.errors import ConfigError
from harvester.periods import Span
from harvester.records import INTERVAL_START
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader

# With hive partitioning, `mes=2024-01` in a path would become a column.
_SHARDS = "getvariable('shards'), hive_partitioning = false"


@dataclass(frozen=True)
class Table:
    connection: Connection
    folder: Folder
    selection: Selection
    environment: str
    columns: tuple[Column, ...]

    @classmethod
    def open(
        cls, connection: Connection, reader: StoreReader, folder: Folder, selection: Selection
    ) -> "Table":
        paths = [exact_path(reader.layout.path(s)) for s in _shards(reader, folder, selection)]
        # As one JSON text: DuckDB takes far longer to convert a Python list of this length.
        connection.execute(
            """SET VARIABLE shards = (SELECT from_json(?, '["VARCHAR"]'))""",
            [orjson.dumps(paths).decode()],
        )
        objects = f"read_ndjson_objects({_SHARDS})"
        columns = survey(connection, objects, folder.dataset.record_fields)
        return cls(connection, folder, selection, reader.catalog.environment, columns)

    def select(self, expressions: Mapping[str, str]) -> str:
        """A query for these named expressions over the stored columns, by key and then by time."""
        types = ", ".join(f"{literal(c.name)}: {literal(c.stored_type)}" for c in self.columns)
        rows = f"read_ndjson({_SHARDS}, columns = {{{types}}})"
        if is_hourly(self.folder):
            rows = (
                f"(SELECT * REPLACE ({', '.join(_without_false_zeros(self.columns))}) FROM {rows})"
            )
        wanted = _within(self.folder, self.selection.span) if self.selection.is_dated else "true"
        listed = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in expressions.items())
        return f"SELECT {listed} FROM (SELECT * FROM {rows} WHERE {wanted})"


def no_rows(folder: Folder, selection: Selection) -> ConfigError:
    narrowed = " for those points and dates" if selection.points or selection.is_dated else ""
    return ConfigError(
        f"'{folder.name}' has no rows{narrowed}. `harvester status` shows what is stored."
    )


def _shards(reader: StoreReader, folder: Folder, selection: Selection) -> list[ShardId]:
    timing = folder.dataset.timing
    if selection.is_dated and not isinstance(timing, Series) and not timing.periods:
        raise ConfigError(f"The rows of '{folder.name}' have no dates. Give no start or end.")
    stored = list(reader.shards(folder.name))
    keys = selection.keys_among({shard.key for shard in stored}, folder.kind)
    shards = [s for s in stored if s.key in keys and (not s.month or selection.touches(s.month))]
    if not shards:
        raise no_rows(folder, selection)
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


def _without_false_zeros(columns: Iterable[Column]) -> Iterator[str]:
    """A missing hour's zeros become nulls, so that no average or chart takes them for readings."""
    is_missing = f"{quality.STATUS} = '{quality.MISSING_STATUS}'"
    for name in (column.name for column in columns if column.type is FieldType.NUMBER):
        yield f"CASE WHEN {is_missing} THEN nullif({name}, 0) ELSE {name} END AS {name}"
