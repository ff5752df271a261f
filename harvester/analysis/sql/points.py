"""The derived table `points`: a row for each point that is registered, wanted or stored."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import orjson

from harvester.analysis.hourly.timeline import reading_periods
from harvester.analysis.points import read_directory
from harvester.analysis.selection import Selection, dense_hourly_folders
from harvester.analysis.sql.columns import Column
from harvester.analysis.sql.connection import Connection, literal, select_list
from harvester.datasets.derived import POINTS, POINTS_FIELDS
from harvester.datasets.hours import start_of
from harvester.datasets.request import KeyKind
from harvester.errors import ConfigError
from harvester.records import Record
from harvester.store.reader import StoreReader


@dataclass(frozen=True)
class PointsTable:
    """Selected from as a `FolderTable` is."""

    connection: Connection
    records: list[Record]
    columns = tuple(Column(each.name, each.type, meaning=each.meaning) for each in POINTS_FIELDS)
    key = ("point",)

    @classmethod
    def open(
        cls, connection: Connection, reader: StoreReader, selection: Selection
    ) -> "PointsTable":
        if selection.is_dated:
            raise ConfigError(f"The rows of '{POINTS}' have no dates. Give no start or end.")
        directory = read_directory(reader)
        measured: dict[str, list[int]] = {code: [] for code in directory}
        for folder in dense_hourly_folders(reader):
            for code, hours in reading_periods(reader, folder).items():
                measured.setdefault(code, []).extend(hours)
        records = []
        for code in sorted(selection.keys_among(measured, KeyKind.POINTS)):
            hours = measured[code]
            ends = map(start_of, (min(hours), max(hours))) if hours else (None, None)
            readings = dict(zip(("first_reading", "last_reading"), ends, strict=True))
            records.append(asdict(directory[code]) | {"point": code} | readings)
        return cls(connection, records)

    def with_lists_as_text(self) -> "PointsTable":
        return self

    def select(self, expressions: Mapping[str, str], scratch: Path | None = None) -> str:
        types = orjson.dumps([{column.name: column.stored_type for column in self.columns}])
        rows = f"from_json({literal(orjson.dumps(self.records).decode())}, '{types.decode()}')"
        return f"SELECT {select_list(expressions)} FROM (SELECT unnest({rows}, max_depth := 2))"
