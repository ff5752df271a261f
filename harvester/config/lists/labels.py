"""Carries a list's other columns, such as a client's name, along with its codes."""

from collections.abc import Mapping

from harvester.config.lists.columns import Columns, filled_columns
from harvester.config.lists.tables import Row


def labels_of(rows: Mapping[str, list[Row]], columns: Columns) -> dict[str, dict[str, str]]:
    """Every code gets every heading, in the file's order."""
    headings = _headings(columns, [row for its in rows.values() for row in its])
    return {
        code: {heading: _label(its, column) for heading, column in headings.items()}
        for code, its in rows.items()
    }


def _headings(columns: Columns, rows: list[Row]) -> dict[str, int]:
    header = columns.header or Row(0, [])
    headings: dict[str, int] = {}
    for column in filled_columns([header, *rows]):
        if column not in (columns.code, columns.profile):
            heading = " ".join(header.cell(column).split())
            while not heading or heading in headings:  # told apart by the column's number
                heading = f"{heading} ({column + 1})".lstrip()
            headings[heading] = column
    return headings


def _label(rows: list[Row], column: int) -> str:
    """A code that is listed twice keeps what each of its rows says."""
    return " / ".join(filter(None, dict.fromkeys(row.cell(column) for row in rows)))
