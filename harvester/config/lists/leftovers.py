"""Refuses codes and profiles that lie outside the columns that were read."""

import re
import reprlib
from collections.abc import Collection

from harvester.config.codes import TEXT_KINDS
from harvester.config.lists.columns import Columns, counts_rows, filled_columns
from harvester.config.lists.headings import ANY_KIND, kind_named_by, looks_like_code, mentions_kind
from harvester.config.lists.tables import HEADER_WITHIN_ROWS, TOTAL, Row, Table

_LIKELY_PROFILE = re.compile(r"[0-9]{1,9}([.,]0)?")  # Shorter than a CNPJ or a phone number.
_SHARE_OF_CODES = 0.25  # Below this, a column holds names, of which a few resemble codes.


def refuse_other_columns(table: Table, columns: Columns, kind: str, codes: Collection[str]) -> None:
    if columns.header is None:  # A file with no header has passed a stricter test.
        return
    for column in filled_columns(columns.body):
        heading = columns.header.cell(column)
        if column in (columns.code, columns.profile):
            continue
        if not heading and (row := _unheaded_leftover(columns, column, kind, codes)):
            raise table.error(
                f"{reprlib.repr(row.cell(column))} is in a column with no heading. Head it "
                "'Perfil' if it holds profiles, or 'Notas' if it can be ignored; "
                f"keep the {kind} in one column",
                row.number,
            )
        if mentions_kind(heading, kind) and (
            row := _unlisted_code(columns.body, column, kind, codes)
        ):
            raise table.error(
                f"{row.cell(column)!r} is in a second column of {kind}, {reprlib.repr(heading)}. "
                f"Keep the {kind} in one column, or head this one 'Notas' if it can be ignored",
                row.number,
            )


def refuse_other_sheet(table: Table, list_sheet: Table, kind: str, codes: Collection[str]) -> None:
    for column in filled_columns(table.rows):
        top = [row.cell(column) for row in table.rows[:HEADER_WITHIN_ROWS]]
        if set(map(kind_named_by, top)) - {kind, ANY_KIND, "cnpjs", None}:
            continue
        # Only a heading tells a numeric code from any other number.
        if kind not in TEXT_KINDS and not any(mentions_kind(cell, kind) for cell in top):
            continue
        if row := _unlisted_code(table.rows, column, kind, codes):
            raise table.error(
                f"{row.cell(column)!r} looks like one of the {kind}, but the list in sheet "
                f"{list_sheet.sheet!r} lacks it. Join the sheets, or hide or delete one",
                row.number,
            )


def _unheaded_leftover(
    columns: Columns, column: int, kind: str, codes: Collection[str]
) -> Row | None:
    entries = [row for row in columns.body if looks_like_code(kind, row.cell(columns.code))]
    if counts_rows(entries, column):
        return None
    is_beside_codes = column == columns.code + 1
    for row in entries:
        cell = row.cell(column)
        if is_beside_codes and looks_like_code(kind, cell):
            return row
        is_side_total = column > 0 and TOTAL.fullmatch(row.cell(column - 1))
        if columns.profile is None and _LIKELY_PROFILE.fullmatch(cell) and not is_side_total:
            return row
    return _unlisted_code(columns.body, column, kind, codes)


def _unlisted_code(rows: list[Row], column: int, kind: str, codes: Collection[str]) -> Row | None:
    """Find a code that the list lacks. Go by length, since a name such as UFV1 has digits too."""
    filled = [row for row in rows if row.cell(column) and not row.is_total]
    similar = [
        row
        for row in filled
        if " " not in (cell := row.cell(column)) and looks_like_code(kind, cell)
    ]
    if not similar:
        return None
    shortest, longest = min(map(len, codes)), max(map(len, codes))
    similar = [row for row in similar if shortest <= len(row.cell(column)) <= longest]
    if len(similar) < _SHARE_OF_CODES * len(filled):
        return None
    return next((row for row in similar if row.cell(column).upper() not in codes), None)
