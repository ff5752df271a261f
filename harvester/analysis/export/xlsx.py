"""Any table as an Excel workbook, with the header on the first row."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harvester.analysis.sql.columns import Column, typed
from harvester.analysis.sql.connection import Connection, identifier
from harvester.analysis.sql.sources import Source
from harvester.analysis.tables import DAY_FORMAT, TIME_FORMAT, Heading, Sheet, save_workbook
from harvester.datasets.fields import FieldType

_ROWS_A_FETCH = 10_000
_FORMATS = {FieldType.DATE: DAY_FORMAT, FieldType.TIME: TIME_FORMAT}
_LEAST_WIDTHS = {
    FieldType.DECIMAL: 18,
    FieldType.TIME: 20,
    FieldType.CODE: 16,
    FieldType.TEXT: 30,
    FieldType.LIST: 30,
}
_SUMMER_TIME = "-02:00"


def write_xlsx(table: Source, to: Path, warning: str) -> int:
    table = table.with_lists_as_text()
    cells, headings = {}, []
    for column in table.columns:
        for name, sql in typed([column]).items():  # a time may have its text beside it
            cells[name] = _cell(column, sql) if name == column.name else sql
            width = max(len(name) + 4, _LEAST_WIDTHS.get(column.type, 12))
            headings.append(Heading(name, width, _format(column)))
    result = table.connection.execute(table.select(cells, to.parent))
    if not warning:
        return save_workbook(to, Sheet("Dados", headings, rows_of(result)))
    # A line above the header would break whatever reads the file, so the sheets' names say it.
    notice = Sheet("INCOMPLETO", [Heading(warning, 120)], ())
    return save_workbook(to, Sheet("Dados incompletos", headings, rows_of(result)), notice)


def rows_of(result: Connection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(_ROWS_A_FETCH):
        yield from batch


def _format(column: Column) -> str:
    if column.type is FieldType.DECIMAL:
        return f"#,##{0:.{column.scale}f}"
    return _FORMATS.get(column.type, "General")


def _cell(column: Column, typed_value: str) -> str:
    value = identifier(column.name)
    if column.type is FieldType.TIME:
        # Excel has no zones, so a time is what Brasília's clocks showed, in a summer too.
        summer = f"to_hours(ends_with({value}, '{_SUMMER_TIME}')::INTEGER)"
        return f"{typed_value}::TIMESTAMP + {summer}"
    return f"to_json({value})" if column.type is FieldType.LIST else value
