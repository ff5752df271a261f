"""Finds the list of codes in a user's file.

Nothing is guessed: every row is read as a code, is plainly no code (a title above the header, a
total), or stops the reading with a message that says how to make the file clear.
"""

import re
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harvester.config.codes import (
    ANY_KIND,
    TEXT_KINDS,
    USUAL_HEADING,
    clean_code,
    kind_named_by,
    looks_like_code,
)
from harvester.config.tables import HEADER_WITHIN_ROWS, Row, Table, read_tables
from harvester.errors import ConfigError

MAX_CODES = 200_000

_TOTAL = re.compile(r"(sub|grand )?total( geral| (de|of) [^\W\d]+)?(:? +\d+|:\d*)?", re.I)
_MENTIONS_PROFILE = re.compile("perfi[ls]|profile", re.I)
_REST_OF_CODE = re.compile(r"\d[A-Z\d-]*-\d\d[PR]?", re.I)  # What follows the comma in 13,8-01.
_COMMA_ADVICE = "If a code or a name holds a comma, put it in double quotes"


class Listed(NamedTuple):
    code: str
    profile: str | None


class _Layout(NamedTuple):
    header: Row | None
    body: list[Row]
    code_column: int
    profile_column: int | None


def read_list(path: Path, kind: str) -> list[Listed]:
    """Return the file's codes in order and once each, or raise ConfigError."""
    tables = [table for table in read_tables(path) if table.rows]
    if not tables:
        raise ConfigError(f"{path}: the list is empty. Write the {kind} in it, one to a row.")
    # With no likely sheet, reading the first one explains what is wrong.
    first, *others = [table for table in tables if _holds_list(table, kind)] or tables[:1]
    listed = _read_table(first, kind)
    for other in others:
        if set(_read_table(other, kind)) != set(listed):
            raise ConfigError(
                f"{path}: sheets {first.sheet!r} and {other.sheet!r} list different {kind}. "
                "Join them, or hide or delete one."
            )
    return listed


def _holds_list(table: Table, kind: str) -> bool:
    top = table.rows[:HEADER_WITHIN_ROWS]
    if header := _find_header(table, kind):
        return any(_holds_codes(top, column, kind) for column in _columns_for(header, kind))
    if any(kind_named_by(cell) for row in top for cell in row.cells):
        return False
    return sum(looks_like_code(kind, _first_cell(row)) for row in top) >= len(top) / 2


def _read_table(table: Table, kind: str) -> list[Listed]:
    header = _find_header(table, kind)
    layout = _layout_by_header(table, header, kind) if header else _layout_by_content(table, kind)
    seen: dict[str, tuple[str | None, int]] = {}
    for number, code, profile in _entries(table, layout, kind):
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
    return [Listed(code, profile) for code, (profile, _) in seen.items()]


# Which columns hold the codes and the profiles


def _find_header(table: Table, kind: str) -> Row | None:
    """Take the last header before the codes, since a title may read like one too."""
    header = None
    for row in table.rows[:HEADER_WITHIN_ROWS]:
        if header and any(looks_like_code(kind, row.cell(c)) for c in _columns_for(header, kind)):
            break
        if _columns_for(row, kind):
            header = row
    return header


def _columns_for(header: Row, kind: str) -> list[int]:
    named = [kind_named_by(cell) for cell in header.cells]
    columns = [column for column, name in enumerate(named) if name in (kind, ANY_KIND)]
    if kind in named:
        return [column for column in columns if header.cell(column).lower() != "id"]
    # Beside "Contrato", a bare "Código" is the contract's, and would pass for an asset's.
    similar = {name for name in USUAL_HEADING if (name in TEXT_KINDS) == (kind in TEXT_KINDS)}
    return [] if similar.intersection(named) - {"profiles"} else columns


def _layout_by_header(table: Table, header: Row, kind: str) -> _Layout:
    position = table.rows.index(header)
    titles, body = table.rows[:position], table.rows[position + 1 :]
    code_column = _choose_column(table, header, _columns_for(header, kind), kind)
    for row in titles:
        if looks_like_code(kind, _first_cell(row)):
            raise table.error(
                f"{_first_cell(row)!r} is above the header in row {header.number}. "
                "Move it below the header if it is a code, or else delete it",
                row.number,
            )
    profile_column = None if kind == "profiles" else _find_profile_column(table, header, body)
    layout = _Layout(header, body, code_column, profile_column)
    if not table.split_at_commas:  # There, the likelier cause is a stray comma, refused by row.
        _refuse_unheaded_column(table, header, layout, kind)
    return layout


def _refuse_unheaded_column(table: Table, header: Row, layout: _Layout, kind: str) -> None:
    """Codes or profiles may go on in the next column, and must not be left behind."""
    column = layout.code_column + 1
    if header.cell(column):
        return
    for row in layout.body:
        cell = row.cell(column)
        if (looks_like_code(kind, cell) or cell.isdigit()) and not _is_total(row):
            raise table.error(
                f"{reprlib.repr(cell)} is in a column with no heading. Head it 'Perfil' if it "
                f"holds profiles, or 'Notas' if it can be ignored; keep the {kind} in one column",
                row.number,
            )


def _find_profile_column(table: Table, header: Row, body: list[Row]) -> int | None:
    headings = list(enumerate(header.cells))
    named = [column for column, heading in headings if kind_named_by(heading) == "profiles"]
    if named:
        return _choose_column(table, header, named, "profiles")
    for column, heading in headings:
        if _MENTIONS_PROFILE.search(heading) and _holds_codes(body, column, "profiles"):
            raise table.error(
                f"column {reprlib.repr(heading)} may hold the profiles to ask with. "
                "Head it 'Perfil' if it does, or else rename it",
                header.number,
            )
    return None


def _choose_column(table: Table, header: Row, columns: list[int], kind: str) -> int:
    # "Ponto" may head the points' names, beside a "Código" that heads their codes.
    filled = [column for column in columns if _holds_codes(table.rows, column, kind)]
    if len(filled) > 1:
        one, another = (header.cell(column) for column in filled[:2])
        problem = f"columns {one!r} and {another!r} could both hold the {kind}. Rename one"
        raise table.error(problem, header.number)
    return (filled or columns)[0]


def _layout_by_content(table: Table, kind: str) -> _Layout:
    """Accept a column of codes, with either a column of profiles or columns of remarks."""
    rows, first = table.rows, table.rows[0]
    _refuse_other_kind(table, kind)
    add_header = f"Put a header above the codes: '{USUAL_HEADING[kind]}'"
    filled = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    codes = [column for column in filled if _holds_codes(rows, column, kind)]
    numbers = [c for c in filled if c not in codes and any(r.cell(c)[:1].isdigit() for r in rows)]
    if not codes or not looks_like_code(kind, first.cell(codes[0])) or " " in first.cell(codes[0]):
        raise table.error(
            f"{reprlib.repr(_first_cell(first))} is neither a known header nor plainly a code of "
            f"{kind}. {add_header}",
            first.number,
        )
    if len(codes) == 1 and not numbers:
        return _Layout(None, rows, codes[0], None)
    if len(codes) == 1 and len(filled) == 2 and _plainly_profiles(table, numbers[0]):
        return _Layout(None, rows, codes[0], numbers[0])
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)))
    raise table.error(
        f"with no header, it is ambiguous which cells are {kind} and which are profiles. "
        f"{add_header}, and 'Perfil' above any profiles"
        + (f". {_COMMA_ADVICE}" if table.split_at_commas else ""),
        widest.number,
    )


def _refuse_other_kind(table: Table, kind: str) -> None:
    for row in table.rows[:HEADER_WITHIN_ROWS]:
        if any(looks_like_code(kind, cell) for cell in row.cells):
            return
        for cell in row.cells:
            other = kind_named_by(cell)
            # Profiles may accompany codes of any kind.
            if other in USUAL_HEADING and (other != "profiles" or len(row.cells) == 1):
                raise table.error(
                    f"{cell!r} heads a list of {other}, but {kind} are needed. Name another "
                    f"file, or head the column of {kind} '{USUAL_HEADING[kind]}'",
                    row.number,
                )


def _plainly_profiles(table: Table, column: int) -> bool:
    cells = [row.cell(column) for row in table.rows]
    if cells[0] in ("0", "1"):  # More likely the rows' numbers.
        return False
    if table.split_at_commas:  # CEABCD13,8 is one code, not a code and profile 8.
        return all(
            len(row.cells) > column and len(cell) != 1 and looks_like_code("profiles", cell or "0")
            for row, cell in zip(table.rows, cells, strict=True)
        )
    return all(looks_like_code("profiles", cell) for cell in cells if cell)


def _holds_codes(rows: list[Row], column: int, kind: str) -> bool:
    return any(looks_like_code(kind, row.cell(column)) for row in rows)


def _first_cell(row: Row) -> str:
    return next(filter(None, row.cells))


# What each row says


def _entries(table: Table, layout: _Layout, kind: str) -> Iterator[tuple[int, str, str | None]]:
    for row in layout.body:
        try:
            if table.split_at_commas:
                _refuse_stray_comma(row, layout)
            if _is_entry(row, layout, kind):
                code = clean_code(kind, row.cell(layout.code_column))
                yield row.number, code, _profile(row, layout)
        except ValueError as error:
            raise table.error(str(error), row.number) from None


def _refuse_stray_comma(row: Row, layout: _Layout) -> None:
    too_wide = layout.header and any(row.cells[len(layout.header.cells) :])
    if too_wide or _REST_OF_CODE.fullmatch(row.cell(layout.code_column + 1)):
        raise ValueError(
            "a comma here is ambiguous: it may start a column or be part of a cell. "
            f"{_COMMA_ADVICE}; if it starts a column, give that a heading"
        )


def _is_entry(row: Row, layout: _Layout, kind: str) -> bool:
    """Tell an entry from a row to skip, and raise ValueError for a row that may be either."""
    cell = row.cell(layout.code_column)
    if looks_like_code(kind, cell):
        if kind not in TEXT_KINDS and _is_total(row):
            raise ValueError(f"{cell} may be a code or a total. Delete the row, or its label")
        return True
    if _is_total(row) or (layout.header and row.cells == layout.header.cells):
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


def _is_total(row: Row) -> bool:
    return bool(_TOTAL.fullmatch(_first_cell(row)))


def _profile(row: Row, layout: _Layout) -> str | None:
    cell = "" if layout.profile_column is None else row.cell(layout.profile_column)
    try:
        return clean_code("profiles", cell) if cell else None
    except ValueError as error:
        raise ValueError(f"the profile {error}") from None
