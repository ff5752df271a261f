"""A result's rows as a CSV file or a workbook. Only the workbook needs the `analysis` extra."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from harvester.analysis.output import draft_of
from harvester.store.reader import StoreReader

DAY_FORMAT, HOUR_FORMAT, TIME_FORMAT = "dd/mm/yyyy", "dd/mm/yyyy hh:mm", "dd/mm/yyyy hh:mm:ss"
COUNT_FORMAT, ENERGY_FORMAT = "#,##0", "#,##0.000"
STARTS_A_FORMULA = r"^(\s*[=+\-@]|[\t\r])"

Row = Sequence[Any]  # of text, numbers, flags, dates, times and None
Style = Mapping[str, object]  # XlsxWriter's format properties


class Heading(NamedTuple):
    """A column, and how a workbook shows it."""

    text: str
    width: float = 14
    number_format: str = "General"
    centred: bool = False


@dataclass(frozen=True)
class Sheet:
    """A table. A CSV file has only its headings and rows."""

    name: str
    headings: Sequence[Heading]
    rows: Iterable[Row]
    titles: Sequence[str] = ()  # lines above the header
    style_of: Callable[[Row], Style] | None = None


def save_sheets(to: Path, reader: StoreReader, file_format: str, *sheets: Sheet) -> None:
    """As `xlsx`, or else only the first as `csv` or `csv-excel-br`. Whole or not at all."""
    with draft_of(to, reader) as draft:
        if file_format == "xlsx":
            save_workbook(draft, *sheets)
        else:
            save_csv(draft, sheets[0], excel_br=file_format == "csv-excel-br")


def save_workbook(to: Path, *sheets: Sheet) -> int:
    """Returns how many rows it wrote. Its scratch files go beside `to`."""
    from harvester.analysis.workbook import write_workbook

    return write_workbook(to, sheets)


def save_csv(to: Path, sheet: Sheet, *, excel_br: bool = False) -> None:
    """`excel_br` gives semicolons, decimal commas and a byte-order mark."""
    with to.open("w", encoding="utf-8-sig" if excel_br else "utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";" if excel_br else ",")
        writer.writerow(_cell(heading.text, excel_br) for heading in sheet.headings)
        writer.writerows([_cell(value, excel_br) for value in row] for row in sheet.rows)


def as_text(value: str) -> str:
    """So that a spreadsheet which opens the CSV file does not take it for a formula."""
    return f"'{value}" if re.match(STARTS_A_FORMULA, value) else value


def _cell(value: object, decimal_comma: bool) -> object:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return value.isoformat()
    return str(value).replace(".", ",") if decimal_comma and isinstance(value, float) else value
