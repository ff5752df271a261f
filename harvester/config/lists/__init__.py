"""Finds the list of codes in a user's file.

Nothing is guessed: every row is read as a code, is plainly no code (a title above the header, a
total), or stops the reading with a message that says how to make the file clear.
"""

import re
import reprlib
from collections.abc import Iterator
from pathlib import Path

from harvester.config.codes import TEXT_KINDS, clean_code
from harvester.config.lists.columns import COMMA_ADVICE, Columns, find_columns, holds_list
from harvester.config.lists.headings import looks_like_code
from harvester.config.lists.labels import labels_of
from harvester.config.lists.leftovers import refuse_other_columns, refuse_other_sheet
from harvester.config.lists.tables import Row, Table, read_tables
from harvester.config.lists.workbooks import UNCALCULATED
from harvester.config.model import Listed
from harvester.errors import ConfigError

MAX_CODES = 200_000

_REST_OF_CODE = re.compile(r"\d[A-Z\d-]*-\d\d[PR]?", re.I)  # What follows the comma in 13,8-01.


def read_list(path: Path, kind: str) -> list[Listed]:
    """Return the file's codes in order and once each, or raise ConfigError."""
    return _find_list(path, kind)[1]


def read_labels(path: Path, kind: str) -> dict[str, dict[str, str]]:
    """Return the same codes, each with its cells in the other columns, by their headings."""
    table, listed = _find_list(path, kind)
    columns = find_columns(table, kind)
    rows: dict[str, list[Row]] = {code: [] for code, _ in listed}
    for row, code, _ in _entries(table, columns, kind):
        rows[code].append(row)
    return labels_of(rows, columns)


def _find_list(path: Path, kind: str) -> tuple[Table, list[Listed]]:
    tables = [table for table in read_tables(path) if table.rows]
    if not tables:
        raise ConfigError(f"{path}: the list is empty. Write the {kind} in it, one to a row.")
    # With no likely sheet, reading the first one explains what is wrong.
    first, *others = [table for table in tables if holds_list(table, kind)] or tables[:1]
    listed = _read_table(first, kind)
    for other in others:
        if set(_read_table(other, kind)) != set(listed):
            raise ConfigError(
                f"{path}: sheets {first.sheet!r} and {other.sheet!r} list different {kind}. "
                "Join them, or hide or delete one."
            )
    codes = {code for code, _ in listed}
    for table in tables:
        if table not in (first, *others):
            refuse_other_sheet(table, first, kind, codes)
    return first, listed


def _read_table(table: Table, kind: str) -> list[Listed]:
    columns = find_columns(table, kind)
    seen: dict[str, tuple[str | None, int]] = {}
    for (number, _), code, profile in _entries(table, columns, kind):
        known_profile, known_at = seen.setdefault(code, (profile, number))
        if known_profile is None:
            seen[code] = profile, number
        elif profile not in (None, known_profile):
            raise table.error(
                f"{code} has profile {profile} here, but {known_profile} in row {known_at}. "
                "Keep one of the two rows",
                number,
            )
        if len(seen) > MAX_CODES:
            raise table.error(f"it has more than the limit of {MAX_CODES:,} codes. Split the list")
    if not seen:
        raise table.error(f"the list is empty. Write the {kind} below the header, one to a row")
    refuse_other_columns(table, columns, kind, seen)
    return [Listed(code, profile) for code, (profile, _) in seen.items()]


def _entries(table: Table, columns: Columns, kind: str) -> Iterator[tuple[Row, str, str | None]]:
    for row in columns.body:
        try:
            if table.split_at_commas:
                _refuse_stray_comma(row, columns)
            _refuse_uncalculated(row, columns)
            if _is_entry(row, columns, kind):
                code = clean_code(kind, row.cell(columns.code))
                yield row, code, _profile(row, columns)
        except ValueError as error:
            raise table.error(str(error), row.number) from None


def _refuse_stray_comma(row: Row, columns: Columns) -> None:
    too_wide = columns.header and any(row.cells[len(columns.header.cells) :])
    if too_wide or _REST_OF_CODE.fullmatch(row.cell(columns.code + 1)):
        raise ValueError(
            "a comma here is ambiguous: it may start a column or be part of a cell. "
            f"{COMMA_ADVICE}; if it starts a column, give that a heading"
        )


def _refuse_uncalculated(row: Row, columns: Columns) -> None:
    read = (c for c in (columns.code, columns.profile) if c is not None)
    if not row.is_total and UNCALCULATED in map(row.cell, read):
        raise ValueError("a formula has no saved value. Open the workbook in Excel and save it")


def _is_entry(row: Row, columns: Columns, kind: str) -> bool:
    """Tell an entry from a row to skip, and raise ValueError for a row that may be either."""
    cell = row.cell(columns.code)
    if looks_like_code(kind, cell):
        if kind not in TEXT_KINDS and row.is_total:
            raise ValueError(f"{cell} may be a code or a total. Delete the row, or its label")
        return True
    if row.is_total or (columns.header and row.cells == columns.header.cells):
        return False
    if not cell:
        others = list(filter(None, row.cells))
        if len(others) > 1 or looks_like_code(kind, others[0]) or others[0].isdigit():
            raise ValueError("the code's cell is empty. Fill it in, or delete the row")
        return False
    clean_code(kind, cell)  # Where it has a reason to refuse, that reason is more exact.
    raise ValueError(
        f"{reprlib.repr(cell)} looks like a title or a note, not a code. Delete the row; "
        f"if it is a code, write it in the config instead, as {kind} = [...]"
    )


def _profile(row: Row, columns: Columns) -> str | None:
    cell = "" if columns.profile is None else row.cell(columns.profile)
    try:
        return clean_code("profiles", cell) if cell else None
    except ValueError as error:
        raise ValueError(f"the profile {error}") from None
