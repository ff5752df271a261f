"""Reads a workbook, a CSV file or plain text as numbered rows of trimmed text."""

import csv
import io
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from harvester.config.codes import SPACES
from harvester.config.lists.headings import kind_named_by
from harvester.config.lists.workbooks import MAX_CELLS, WorkbookError, is_workbook, read_sheets
from harvester.config.text import decode_text
from harvester.errors import ConfigError

MAX_FILE_BYTES = 20_000_000
MAX_ROWS = 500_000
MAX_LINE_CHARACTERS = 20_000
HEADER_WITHIN_ROWS = 50

TOTAL = re.compile(r"(sub|grand )?total( geral| (de|of) [^\W\d]+)?(:? +\d+|:\d*)?", re.I)
_TOO_MANY_CELLS = f"it has more than the limit of {MAX_CELLS:,} cells. Split the list"
_LONG_LINE = re.compile(f"^.{{{MAX_LINE_CHARACTERS + 1}}}", re.M)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.I | re.M)
# Not comments: a column headed "#", an item such as "#12", and Excel's errors such as "#N/D".
_COMMENT = re.compile(r"^ *#(?![,;\t0-9]|N/[AD]\b|[A-ZÚ/0]+[!?]).*", re.M)
_BLANK_SEPARATORS = str.maketrans(dict.fromkeys("\n\t;,|", " "))
_QUOTED = re.compile(r'"(?:[^"]++|"")*+"')
# Point codes may spell a voltage, as CEABCD13,8-01 does; Excel may write 501 as 501,0.
_DECIMAL_COMMA = re.compile(r"[^,]*\d,(0+|\d|\d[^\d, ][^, ]*)")
_MAYBE_PROFILE = re.compile(r",[1-9]$")


class Row(NamedTuple):
    """A row's cells, trimmed."""

    number: int  # As an editor or a spreadsheet shows it.
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def first_cell(self) -> str:
        return next(filter(None, self.cells))

    @property
    def is_total(self) -> bool:
        return bool(TOTAL.fullmatch(self.first_cell))


@dataclass
class Table:
    """A text file, or one sheet of a workbook, without its empty rows."""

    path: Path
    sheet: str | None = None
    split_at_commas: bool = False
    rows: list[Row] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)  # Lines that start with "#".

    def fill(self, rows: Iterable[tuple[int, list[str]]]) -> "Table":
        width = 0
        for number, raw_cells in rows:
            cells = [cell.strip(SPACES) for cell in raw_cells]
            if not any(cells):
                continue
            self.rows.append(Row(number, cells))
            width = max(width, len(cells))
            if len(self.rows) * width > MAX_CELLS:
                raise self.error(_TOO_MANY_CELLS)
            if len(self.rows) > MAX_ROWS:
                raise self.error(f"it has more than the limit of {MAX_ROWS:,} rows. Split the list")
        return self

    def error(self, problem: str, row: int | None = None) -> ConfigError:
        sheet = f", sheet {self.sheet!r}" if self.sheet else ""
        place = f", row {row}" if row else ""
        return ConfigError(f"{self.path}{sheet}{place}: {problem}.")


def read_tables(path: Path) -> list[Table]:
    """Return a table for each sheet of a workbook, or the one table of a text file."""
    data = _read_bytes(path)
    if not is_workbook(data):
        return [_read_text(path, data)]
    try:
        sheets = read_sheets(data)
    except WorkbookError as error:
        raise ConfigError(f"{path}: {error}.") from error
    return [Table(path, name).fill(enumerate(rows, start=1)) for name, rows in sheets.items()]


def _read_bytes(path: Path) -> bytes:
    try:
        # Checked before opening, because opening a pipe waits for a writer.
        if not stat.S_ISREG(path.stat().st_mode):
            raise ConfigError(f"{path}: it is a folder, a pipe or a device. Name the list's file.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ConfigError(
            f"{path}: it cannot be read ({reason}). Check its name and permissions, "
            "and close it in other programs."
        ) from error
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(
            f"{path}: it is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Keep only the columns of codes and profiles."
        )
    return data


def _read_text(path: Path, data: bytes) -> Table:
    table = Table(path)
    try:
        text = decode_text(data)
    except ValueError as error:
        raise table.error(f"{error}. Save the list as xlsx or CSV") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # Ctrl-Z ends DOS files.
    if text.lstrip().startswith(("<", "{", "[", "%PDF")):
        raise table.error("it is HTML, XML, JSON or another document. Save the list as xlsx or CSV")
    if sum(map(text.count, "\n\t;,|")) > MAX_CELLS:
        raise table.error(_TOO_MANY_CELLS)
    if long_line := _LONG_LINE.search(text):
        raise table.error(
            f"it is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
            "Write one code to a row",
            text.count("\n", 0, long_line.start()) + 1,
        )

    lines = enumerate(text.split("\n"), start=1)
    comments = [(number, line) for number, line in lines if _COMMENT.match(line)]
    # Lines are emptied, not removed, so that rows keep their numbers.
    text = _COMMENT.sub("", text)
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text)
    table.split_at_commas = separator == ","
    # One at a time, because a comment may leave a quotation mark open.
    split = ((number, next(csv.reader([line], delimiter=separator))) for number, line in comments)
    table.comments = Table(path).fill(split).rows
    return table.fill(_split(table, text, separator))


def _split(table: Table, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # Without `strict`, a stray quote would swallow the rows below it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        problem = "a quotation mark is out of place. Remove it, or close it"
        raise table.error(problem, number) from None


def _find_separator(text: str) -> str:
    """Go by the header, else by the separator least likely to be part of a cell."""
    # What is in quotes separates nothing.
    text = _QUOTED.sub(lambda cell: cell[0].translate(_BLANK_SEPARATORS), text)
    lines = [line for raw in text.split("\n", MAX_ROWS) if (line := raw.strip(SPACES))]
    for separator in "\t;,|":
        if any(_is_header(line, separator) for line in lines[:HEADER_WITHIN_ROWS]):
            return separator
    for separator in "\t;":
        if any(separator in line for line in lines):
            return separator
    # Splitting at a semicolon, of which there is none, keeps each line whole.
    return ";" if _is_one_column(lines) else ","


def _is_header(line: str, separator: str) -> bool:
    cells = line.split(separator)
    return len(cells) > 1 and any(map(kind_named_by, cells))


def _is_one_column(lines: list[str]) -> bool:
    """Tell whether every comma is a decimal one, and a header or another line shows it."""
    headers = [at for at, line in enumerate(lines[:HEADER_WITHIN_ROWS]) if kind_named_by(line)]
    body = lines[headers[0] :] if headers else lines
    with_comma = [line for line in body if "," in line]
    if not headers and any(map(_MAYBE_PROFILE.search, with_comma)):
        return False
    return len(with_comma) < len(body) and all(map(_DECIMAL_COMMA.fullmatch, with_comma))
