"""A scenario's figures, and their form on a terminal."""

from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table

Cell = str | float | None
Row = dict[str, Cell]


@dataclass(frozen=True)
class Result:
    title: str
    method: str
    rows: list[Row]  # all have the same columns, and the first column names the row
    charted: str | None = None  # the column that goes in the chart


def show(result: Result, console: Console) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    label, *figures = result.rows[0]
    table.add_column(heading(label), no_wrap=True)
    for column in figures:
        table.add_column(heading(column), justify="right")
    for row in result.rows:
        table.add_row(*map(text_of, row.values()))
    console.print(result.title, style="bold")
    console.print(result.method, table)


def heading(column: str) -> str:
    return column.replace("_", " ")


def text_of(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return cell or "-"
    if isinstance(cell, int) or abs(cell) >= 100:
        return f"{cell:,.0f}"
    return f"{cell:.1f}" if abs(cell) >= 10 else f"{cell:.2f}"
