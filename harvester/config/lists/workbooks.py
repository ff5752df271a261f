"""Reads the cells of xlsx and xls workbooks.

calamine lays a sheet out as one dense array, and aborts the whole process if that does not fit
in memory. Two cells in opposite corners are enough, so sheets are measured before it sees them.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, NamedTuple

from harvester.config.codes import EXACT_NUMBERS_BELOW

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_UNZIPPED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
UNCALCULATED = "#FORMULA!"  # What a formula with no saved value reads as.

_XLSX_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_CHUNK_BYTES = 1 << 20
_ERROR_TYPE = b' t="e"'
_TEXT_TYPE = b' t="str"'

# A cell that is only formatted closes its own tag, and takes no room.
_XLSX_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>""")
# Libraries such as openpyxl save no result. A result of "" is saved with the type "str".
_UNCALCULATED_CELL = re.compile(
    rb'(<c r="\w+")(?![^<>]* t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_UNCALCULATED_AS_TEXT = rb"\1%b><v>%b</v></c>" % (_TEXT_TYPE, UNCALCULATED.encode())
# The record that opens a worksheet, then the first DIMENSIONS record: rows and columns in use.
_XLS_DIMENSIONS = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00.{,16384}?\x00\x02\x0e\x00(.{12})", re.S
)


class WorkbookError(Exception):
    """The workbook cannot be read. The message gives the cause and the fix."""


class _Survey(NamedTuple):
    area: int
    has_errors: bool


def is_workbook(data: bytes) -> bool:
    """Go by content: many a system exports text under the name .xls."""
    return data.startswith((_XLSX_MAGIC, _XLS_MAGIC))


def read_sheets(data: bytes) -> dict[str, list[list[str]]]:
    """Return the cells of each visible sheet as text, starting at A1."""
    import python_calamine as calamine

    try:
        if data.startswith(_XLSX_MAGIC):
            data = _prepare_xlsx(data)
        else:
            _check_area(_xls_area(data))
        workbook = calamine.load_workbook(io.BytesIO(data))
        return {
            sheet.name: _cells(workbook.get_sheet_by_name(sheet.name))
            for sheet in workbook.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (WorkbookError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise WorkbookError(
            "the workbook is damaged or has a password. Open it and save it again as plain xlsx"
        ) from error


def _cells(sheet: "CalamineSheet") -> list[list[str]]:
    rows = [[_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A cell merged down several rows, such as a shared profile, is stored only in the first.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if column < len(row):
                row[column] = rows[top][column]
    return rows


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        exact = abs(value) < EXACT_NUMBERS_BELOW
        return f"{value:.15g}" if exact else f"{value:.14e}"
    return str(value)


def _check_area(cells: int) -> None:
    if cells > MAX_CELLS:
        raise WorkbookError(
            f"its sheets span {cells:,} cells, and the limit is {MAX_CELLS:,}. "
            "Copy the list to a new workbook"
        )


def _xls_area(data: bytes) -> int:
    dimensions = (struct.unpack("<IIHH", record) for record in _XLS_DIMENSIONS.findall(data))
    return sum(max(top, bottom) * max(left, right) for top, bottom, left, right in dimensions)


def _prepare_xlsx(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise WorkbookError("it is not an xlsx or xls workbook. Save the list as xlsx or CSV")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
            raise WorkbookError(
                f"it unzips to more than the limit of {MAX_UNZIPPED_BYTES // 10**6} MB. "
                "Copy the list to a new workbook"
            )
        # Reading every member to its end also proves the size that it declares.
        surveys = [_survey(archive.open(member)) for member in archive.infolist()]
        _check_area(sum(survey.area for survey in surveys))
        return _errors_as_text(archive) if any(survey.has_errors for survey in surveys) else data


def _survey(xml: IO[bytes]) -> _Survey:
    height = width = 0
    has_errors = False
    for chunk in _overlapping_chunks(xml):
        has_errors = has_errors or _ERROR_TYPE in chunk or _has_uncalculated(chunk)
        if addresses := _XLSX_CELL.findall(chunk):
            columns, rows = zip(*addresses, strict=True)
            height = max(height, *map(int, rows))
            width = max(width, *map(_column_number, set(columns)))
    return _Survey(height * width, has_errors)


def _has_uncalculated(xml: bytes) -> bool:
    return b"</f>" in xml and bool(_UNCALCULATED_CELL.search(xml))  # The first test is quicker.


def _errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """calamine gives #N/A, or a formula with no value, as an empty cell: as "no profile"."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            xml = _UNCALCULATED_CELL.sub(_UNCALCULATED_AS_TEXT, archive.read(name))
            copy.writestr(name, xml.replace(_ERROR_TYPE, _TEXT_TYPE))
    return data.getvalue()


def _overlapping_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """Repeat the end of each chunk in the next, so that no tag is missed by being cut in two."""
    chunk = b""
    while fresh := stream.read(_CHUNK_BYTES):
        chunk = chunk[-1024:] + fresh
        yield chunk


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number
