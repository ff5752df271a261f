"""Finds a table's header, and which columns hold the codes and the profiles."""

import re
import reprlib
from itertools import zip_longest
from typing import NamedTuple

from harvester.config.codes import TEXT_KINDS
from harvester.config.lists.headings import (
    ANY_KIND,
    COMPANION_KINDS,
    USUAL_HEADING,
    kind_named_by,
    looks_like_code,
)
from harvester.config.lists.tables import HEADER_WITHIN_ROWS, Row, Table

COMMA_ADVICE = "If a code or a name holds a comma, put it in double quotes"

_MENTIONS_PROFILE = re.compile("perfi[ls]|profile|(?<![a-z])perf(?![a-z]|.*%)", re.I)


class Columns(NamedTuple):
    """Where a table keeps its codes and their profiles."""

    header: Row | None
    body: list[Row]
    code: int
    profile: int | None


def find_columns(table: Table, kind: str) -> Columns:
    header = _find_header(table, kind)
    columns = (
        _columns_by_header(table, header, kind) if header else _columns_by_content(table, kind)
    )
    # A name such as "#Norte", or a date that Excel saved as "####", may start a row of data.
    data = [
        row
        for row in table.comments
        if row.number > (header.number if header else 0)
        and looks_like_code(kind, row.cell(columns.code))
    ]
    return columns._replace(body=sorted(columns.body + data))


def holds_list(table: Table, kind: str) -> bool:
    top = table.rows[:HEADER_WITHIN_ROWS]
    if header := _find_header(table, kind):
        return any(_holds_codes(top, column, kind) for column in _headed_for(header, kind))
    if any(kind_named_by(cell) for row in top for cell in row.cells):
        return False
    return sum(looks_like_code(kind, row.first_cell) for row in top) >= len(top) / 2


def filled_columns(rows: list[Row]) -> list[int]:
    return sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})


def counts_rows(rows: list[Row], column: int) -> bool:
    """Tell row numbers, in any order: each row has its own, and none is past the last row."""
    cells = {row.cell(column) for row in rows}
    return bool(rows) and len(cells) == len(rows) and _all_up_to(cells, rows[-1].number)


def _find_header(table: Table, kind: str) -> Row | None:
    """Take the last header before the codes, since a title may read like one too."""
    header = None
    for row in table.rows[:HEADER_WITHIN_ROWS]:
        if header and any(looks_like_code(kind, row.cell(c)) for c in _headed_for(header, kind)):
            break
        if _headed_for(row, kind):
            header = _join_headers(header, row, kind) if header else row
    return header


def _headed_for(header: Row, kind: str) -> list[int]:
    named = [kind_named_by(cell) for cell in header.cells]
    columns = [column for column, name in enumerate(named) if name in (kind, ANY_KIND)]
    if kind in named:
        return [column for column in columns if header.cell(column).lower() != "id"]
    # Beside "Contrato", a bare "Código" is the contract's, and would pass for an asset's.
    similar = {name for name in USUAL_HEADING if (name in TEXT_KINDS) == (kind in TEXT_KINDS)}
    return [] if similar.intersection(named) - COMPANION_KINDS else columns


def _join_headers(upper: Row, lower: Row, kind: str) -> Row:
    """Read "Perfil" above "Código", or above an empty cell, as one heading."""
    if not {kind, "profiles"} <= set(map(kind_named_by, upper.cells)) or kind == "profiles":
        return lower  # The upper row may be a title, such as "Perfil: ACME".
    cells, group = [], ""
    for above, below in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = above or group  # A cell merged across columns is stored only in the first.
        names_its_code = kind_named_by(below) == ANY_KIND and kind_named_by(group)
        cells.append(group if names_its_code else below or above)
    return Row(lower.number, cells)


def _columns_by_header(table: Table, header: Row, kind: str) -> Columns:
    titles = [row for row in table.rows if row.number < header.number]
    body = table.rows[len(titles) + 1 :]
    code_column = _choose_column(table, header, _code_columns(table, header, body, kind), kind)
    for row in titles:
        if looks_like_code(kind, row.first_cell):
            raise table.error(
                f"{row.first_cell!r} is above the header in row {header.number}. "
                "Move it below the header if it is a code, or else delete it",
                row.number,
            )
    if kind == "profiles":
        return Columns(header, body, code_column, None)
    profile_column = _find_profile_column(table, header)
    columns = Columns(header, body, code_column, profile_column)
    if profile_column is None:
        _refuse_likely_profiles(table, titles[-1] if titles else header, header, columns)
    return columns


def _code_columns(table: Table, header: Row, body: list[Row], kind: str) -> list[int]:
    """Pass over a column of numbers that has only the right heading."""
    columns = _headed_for(header, kind)
    if kind in TEXT_KINDS:
        return columns
    if likely := [c for c in columns if not _holds_flags_or_row_numbers(header, body, c)]:
        return likely
    raise table.error(
        f"column {header.cell(columns[0])!r} seems to hold row numbers or a 1/0 flag. "
        f"Rename it, and head the column of {kind} 'Código {USUAL_HEADING[kind]}'",
        header.number,
    )


def _holds_flags_or_row_numbers(header: Row, body: list[Row], column: int) -> bool:
    rows = [row for row in body if row.cell(column).isdecimal() and not row.is_total]
    if header.cell(column).lower() == "ativo":  # Also Portuguese for "active".
        return bool(rows) and _all_up_to({row.cell(column) for row in rows}, 1)
    if kind_named_by(header.cell(column)) != ANY_KIND or not counts_rows(rows, column):
        return False
    # With no other numbers to choose, they are taken for codes that happen to be small.
    return any(
        other != column and kind_named_by(heading) != "profiles" and rows[0].cell(other).isdecimal()
        for other, heading in enumerate(header.cells)
    )


def _find_profile_column(table: Table, header: Row) -> int | None:
    named = [at for at, heading in enumerate(header.cells) if kind_named_by(heading) == "profiles"]
    return _choose_column(table, header, named, "profiles") if named else None


def _refuse_likely_profiles(table: Table, above: Row, header: Row, columns: Columns) -> None:
    for column, heading in enumerate(header.cells):
        # In the first column, the cell above is more likely a title.
        is_subheading = column > 0 and kind_named_by(heading) == ANY_KIND
        is_likely = _MENTIONS_PROFILE.search(heading) or (
            is_subheading and kind_named_by(above.cell(column)) == "profiles"
        )
        if column == columns.code or not is_likely:
            continue
        if _holds_codes(columns.body, column, "profiles"):
            raise table.error(
                f"column {reprlib.repr(heading)} may hold the profiles to ask with. "
                "Head it 'Perfil' if it does, or else rename it",
                header.number,
            )


def _choose_column(table: Table, header: Row, columns: list[int], kind: str) -> int:
    # "Ponto" may head the points' names, beside a "Código" that heads their codes.
    filled = [column for column in columns if _holds_codes(table.rows, column, kind)]
    if len(filled) > 1:
        one, another = (header.cell(column) for column in filled[:2])
        problem = f"columns {one!r} and {another!r} could both hold the {kind}. Rename one"
        raise table.error(problem, header.number)
    return (filled or columns)[0]


def _columns_by_content(table: Table, kind: str) -> Columns:
    """Accept a column of codes, with either a column of profiles or columns of remarks."""
    rows, first = table.rows, table.rows[0]
    _refuse_other_kind(table, kind)
    add_header = f"Put a header above the codes: '{USUAL_HEADING[kind]}'"
    filled = filled_columns(rows)
    codes = [column for column in filled if _holds_codes(rows, column, kind)]
    numbers = [c for c in filled if c not in codes and any(r.cell(c)[:1].isdigit() for r in rows)]
    if not codes or not looks_like_code(kind, first.cell(codes[0])) or " " in first.cell(codes[0]):
        raise table.error(
            f"{reprlib.repr(first.first_cell)} is neither a known header nor plainly a code of "
            f"{kind}. {add_header}",
            first.number,
        )
    if len(codes) == 1 and not numbers:
        return Columns(None, rows, codes[0], None)
    if len(codes) == 1 and len(filled) == 2 and _plainly_profiles(table, numbers[0]):
        return Columns(None, rows, codes[0], numbers[0])
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)))
    raise table.error(
        f"with no header, it is ambiguous which cells are {kind} and which are profiles. "
        f"{add_header}, and 'Perfil' above any profiles"
        + (f". {COMMA_ADVICE}" if table.split_at_commas else ""),
        widest.number,
    )


def _refuse_other_kind(table: Table, kind: str) -> None:
    for row in table.rows[:HEADER_WITHIN_ROWS]:
        if any(looks_like_code(kind, cell) for cell in row.cells):
            return
        for cell in row.cells:
            other = kind_named_by(cell)
            if other in USUAL_HEADING and (other not in COMPANION_KINDS or len(row.cells) == 1):
                raise table.error(
                    f"{cell!r} heads a list of {other}, but {kind} are needed. Name another "
                    f"file, or head the column of {kind} '{USUAL_HEADING[kind]}'",
                    row.number,
                )


def _plainly_profiles(table: Table, column: int) -> bool:
    cells = [row.cell(column) for row in table.rows]
    if _all_up_to({cells[0]}, HEADER_WITHIN_ROWS):  # More likely the rows' numbers.
        return False
    if table.split_at_commas:  # CEABCD13,8 is one code, not a code and profile 8.
        return all(
            len(row.cells) > column and len(cell) != 1 and looks_like_code("profiles", cell or "0")
            for row, cell in zip(table.rows, cells, strict=True)
        )
    return all(looks_like_code("profiles", cell) for cell in cells if cell)


def _holds_codes(rows: list[Row], column: int, kind: str) -> bool:
    return any(looks_like_code(kind, row.cell(column)) for row in rows)


def _all_up_to(cells: set[str], limit: int) -> bool:
    return all(cell.isdecimal() and float(cell) <= limit for cell in cells)
