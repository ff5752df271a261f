"""The formats that DuckDB writes by itself: Parquet and CSV."""

from pathlib import Path

from harvester.analysis.sql.columns import Column, typed
from harvester.analysis.sql.connection import identifier, literal
from harvester.analysis.sql.sources import Source
from harvester.analysis.tables import STARTS_A_FORMULA, as_text
from harvester.datasets.fields import FieldType

_BYTE_ORDER_MARK = "\ufeff"
_TIME_WITHOUT_OFFSET = r"^\d{4}-\d\d-\d\dT[\d:.]+$"


def write_parquet(table: Source, to: Path) -> int:
    return _copy(table, typed(table.columns), to, "FORMAT parquet, COMPRESSION zstd")


def write_csv(table: Source, to: Path, *, excel_br: bool = False) -> int:
    table = table.with_lists_as_text()
    cells = {as_text(column.name): _cell(column, excel_br) for column in table.columns}
    if excel_br:
        # DuckDB has no option for the mark, but a file opens with its first column's name.
        first = next(iter(cells))
        cells = {_BYTE_ORDER_MARK + first: cells.pop(first), **cells}
    return _copy(table, cells, to, f"FORMAT csv, HEADER, DELIMITER '{';' if excel_br else ','}'")


def _cell(column: Column, decimal_comma: bool) -> str:
    value = identifier(column.name)
    if column.type in (FieldType.NUMBER, FieldType.DECIMAL) and decimal_comma:
        return f"replace({value}::VARCHAR, '.', ',')"
    if column.type is FieldType.LIST:
        return f"to_json({value})"
    if column.stored_type != "VARCHAR":
        return value
    cases = [f"WHEN regexp_matches({value}, '{STARTS_A_FORMULA}') THEN '''' || {value}"]
    if column.type is FieldType.TIME:
        cases.append(
            f"WHEN regexp_matches({value}, '{_TIME_WITHOUT_OFFSET}') THEN {value} || '-03:00'"
        )
    return f"CASE {' '.join(cases)} ELSE {value} END"


def _copy(table: Source, cells: dict[str, str], to: Path, options: str) -> int:
    statement = f"COPY ({table.select(cells, to.parent)}) TO {literal(str(to))} ({options})"
    [(rows,)] = table.connection.execute(statement).fetchall()
    return int(rows)
