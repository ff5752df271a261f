"""Rows as Excel sheets, in constant memory: dates are dates, and text is never a formula."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from harvester.analysis.extra import needing_extra
from harvester.errors import ConfigError

with needing_extra():
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

SHEET_ROWS = 1_048_576  # Excel's limits
_CELL_CHARACTERS = 32_767
_FIRST_YEAR = 1900

DAY_FORMAT, TIME_FORMAT = "dd/mm/yyyy", "dd/mm/yyyy hh:mm:ss"
_HEADER = {"bold": True, "bg_color": "#DDE6ED", "bottom": 1, "text_wrap": True, "valign": "top"}

Row = Sequence[Any]
Style = Mapping[str, object]  # XlsxWriter's format properties


class Heading(NamedTuple):
    """A column of a sheet."""

    text: str
    width: float
    number_format: str = "General"


class Book:
    """A workbook that is being written."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[object, ...], Any] = {}

    def add(
        self,
        name: str,
        headings: Sequence[Heading],
        rows: Iterable[Row],
        *,
        titles: Sequence[str] = (),
        style_of: Callable[[Row], Style] = lambda _: {},
    ) -> int:
        """Goes on in further sheets past Excel's last row. Returns how many rows it wrote."""
        rows, written, top = iter(rows), 0, len(titles) + 1
        for number, opening_row in enumerate(rows, start=1):
            sheet = self._sheet(name if number == 1 else f"{name} {number}", headings, titles)
            last = top
            for last, row in enumerate(
                chain([opening_row], islice(rows, SHEET_ROWS - top - 1)), top
            ):
                formats = self._row_formats(headings, style_of(row))
                for column, value in enumerate(row):
                    _write(sheet, last, column, value, formats[column])
            sheet.autofilter(top - 1, 0, last, len(headings) - 1)
            written += last - top + 1
        return written

    def _sheet(self, name: str, headings: Sequence[Heading], titles: Sequence[str]) -> Any:
        sheet, header = self._workbook.add_worksheet(name), self._workbook.add_format(_HEADER)
        for row, title in enumerate(titles):
            _write(sheet, row, 0, title, None if row else self._workbook.add_format({"bold": True}))
        for column, heading in enumerate(headings):
            sheet.set_column(column, column, heading.width)
            _write(sheet, len(titles), column, heading.text, header)
        sheet.freeze_panes(len(titles) + 1, 0)
        sheet.repeat_rows(len(titles))
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        return sheet

    def _row_formats(self, headings: Sequence[Heading], style: Style) -> Any:
        if (key := (len(self._workbook.worksheets()), *style.items())) not in self._formats:
            self._formats[key] = [
                self._workbook.add_format({**style, "num_format": heading.number_format})
                if style or heading.number_format != "General"
                else None
                for heading in headings
            ]
        return self._formats[key]


@contextmanager
def open_book(to: Path) -> Iterator[Book]:
    """Its scratch files go beside `to`."""
    workbook = Workbook(to, {"constant_memory": True, "tmpdir": str(to.parent), "use_zip64": True})
    try:
        yield Book(workbook)
    finally:
        try:
            workbook.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None


def _write(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    # Never `write`, which would take text that starts with `=` for a formula.
    if value is None:
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, str):
        _write_text(sheet, row, column, value, style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif not isinstance(value, date):
        sheet.write_number(row, column, value, style)
    elif value.year >= _FIRST_YEAR:
        sheet.write_datetime(row, column, value, style)
    else:
        sheet.write_string(row, column, value.isoformat(), style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _CELL_CHARACTERS:
        raise ConfigError(
            f"A value that starts with '{text[:30]}' is longer than the {_CELL_CHARACTERS:,} "
            "characters that an Excel cell holds. Write CSV instead."
        )
    if text.startswith("<r>"):  # in one piece, XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)
