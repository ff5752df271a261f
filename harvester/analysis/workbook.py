"""Rows as Excel sheets, in constant memory: dates are dates, and text is never a formula."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, count, islice
from pathlib import Path
from textwrap import wrap
from typing import Any

from harvester.analysis.extra import needing_extra
from harvester.analysis.tables import Heading, Sheet, Style
from harvester.errors import ConfigError

with needing_extra():
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

SHEET_ROWS = 1_048_576  # Excel's limits
_CELL_CHARACTERS = 32_767
_DIGITS = 15  # of a number. One with more stays text, which loses none
_FIRST_YEAR = 1900

_A4 = 9
_LINE_POINTS = 15
_HEADER = {"bold": True, "bg_color": "#DDE6ED", "bottom": 1, "text_wrap": True, "valign": "top"}


def write_workbook(to: Path, sheets: Iterable[Sheet]) -> int:
    options = {"constant_memory": True, "tmpdir": str(to.parent), "use_zip64": True}
    book = Workbook(to, options)
    try:
        return sum(_add(book, sheet) for sheet in sheets)
    finally:
        try:
            book.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None


def _add(book: Workbook, sheet: Sheet) -> int:
    """Goes on in further sheets past Excel's last row."""
    rows, written, header = iter(sheet.rows), 0, len(sheet.titles)
    formats: dict[tuple[object, ...], list[Any]] = {}
    for number in count(1):
        opening = list(islice(rows, 1))
        if number > 1 and not opening:
            break
        page, last = _page(book, sheet, number), header
        for row in chain(opening, islice(rows, SHEET_ROWS - header - 2)):
            last += 1
            style = sheet.style_of(row) if sheet.style_of else {}
            if (key := tuple(style.items())) not in formats:
                formats[key] = _formats(book, sheet, style)
            for column, value in enumerate(row):
                _write(page, last, column, value, formats[key][column])
        page.autofilter(header, 0, last, len(sheet.headings) - 1)
        written += last - header
    return written


def _page(book: Workbook, sheet: Sheet, number: int) -> Any:
    page = book.add_worksheet(sheet.name if number == 1 else f"{sheet.name} {number}")
    header = len(sheet.titles)
    for row, title in enumerate(sheet.titles):
        _write(page, row, 0, title, None if row else book.add_format({"bold": True}))
    lines = max(len(wrap(heading.text, int(heading.width))) for heading in sheet.headings)
    page.set_row(header, (lines + 1) * _LINE_POINTS)  # the last line is for the filters' buttons
    for column, heading in enumerate(sheet.headings):
        page.set_column(column, column, heading.width)
        _write(page, header, column, heading.text, book.add_format(_HEADER | _look(heading)))
    page.freeze_panes(header + 1, 0)
    page.repeat_rows(header)
    page.set_landscape()
    page.set_paper(_A4)
    page.set_margins(left=0.3, right=0.3)
    page.fit_to_pages(1, 0)
    return page


def _formats(book: Workbook, sheet: Sheet, style: Style) -> list[Any]:
    looks = ({**style, **_look(heading)} for heading in sheet.headings)
    return [book.add_format(look) if look else None for look in looks]


def _look(heading: Heading) -> dict[str, object]:
    """What a column's cells and its heading share."""
    if heading.number_format == "General":
        return {"align": "center"} if heading.centred else {}
    return {"num_format": heading.number_format, "align": "center" if heading.centred else "right"}


def _write(page: Any, row: int, column: int, value: object, style: Any) -> None:
    # Never `write`, which would take text that starts with `=` for a formula.
    if value is None:
        page.write_blank(row, column, None, style)
    elif isinstance(value, str):
        _write_text(page, row, column, value, style)
    elif isinstance(value, bool):
        page.write_boolean(row, column, value, style)
    elif isinstance(value, Decimal) and len(f"{value:f}".replace(".", "").strip("-0")) > _DIGITS:
        page.write_string(row, column, f"{value:f}", style)
    elif not isinstance(value, date):
        page.write_number(row, column, value, style)
    elif value.year >= _FIRST_YEAR:
        local = value.replace(tzinfo=None) if isinstance(value, datetime) else value
        page.write_datetime(row, column, local, style)
    else:
        page.write_string(row, column, value.isoformat(), style)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _CELL_CHARACTERS:
        raise ConfigError(
            f"A value that starts with '{text[:30]}' is longer than the {_CELL_CHARACTERS:,} "
            "characters that an Excel cell holds. Write CSV instead."
        )
    if text.startswith("<r>"):  # in one piece, XlsxWriter would take it for its own markup
        page.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        page.write_string(row, column, text, style)
