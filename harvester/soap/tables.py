"""Reads a settlement report's table, which comes as lines of quoted cells below a header."""

import re
from collections.abc import Iterable, Iterator

from harvester.datasets.fields import code, many, named, text
from harvester.failures import Cause, Failure
from harvester.records import CELL, CELLS, HEADING, LINE, Block, Record

# A table as it is sent. The dataset declares its lines, as they are stored.
TABLE_FIELDS = (
    text("cabecalho", "The headings"),
    *named("relatorio", "the report", by="id"),
    many("relatorio/quadros/quadro", "The table", code("id", "Its id"), text("nome", "Its name")),
    many("valores/valor", "The lines"),
)

_CELL = re.compile(r"'((?:[^']|'')*+)'")
_CELLS = re.compile(rf"{_CELL.pattern}(?:\s*,\s*{_CELL.pattern})*+")


def split_cells(line: str) -> list[str]:
    """How CCEE writes a quote inside a cell is unknown, so it may be doubled or bare."""
    line = line.strip()
    if _CELLS.fullmatch(line):
        return [cell.replace("''", "'") for cell in _CELL.findall(line)]
    is_quoted = len(line) > 1 and line[0] == line[-1] == "'"
    return line[1:-1].split("','") if is_quoted else []


def as_lines(tables: Iterable[Block], transaction_id: str | None) -> list[Block]:
    """A record for each line of one page, numbered from 1."""
    alike: dict[tuple[str, ...], list[Record]] = {}
    lines = (line for block in tables for table in block.records() for line in _lines(table))
    for number, (about, headings, line) in enumerate(lines, 1):
        cells = split_cells(line)
        if not cells or len(cells) != len(headings):
            message = f"a line has {len(cells)} cells under {len(headings)} headings: {line[:80]}"
            raise Failure(Cause.BAD_TABLE, message, transaction_id=transaction_id)
        pairs = [{HEADING: name, CELL: cell} for name, cell in zip(headings, cells, strict=True)]
        alike.setdefault(tuple(about), []).append({**about, LINE: number, CELLS: pairs})
    return list(map(Block.of, alike.values()))


def _lines(table: Record) -> Iterator[tuple[Record, list[str], str]]:
    headings, lines = split_cells(table.pop("cabecalho", "")), table.pop("valores", ())
    for each in table.pop("relatorio_quadros", ())[:1]:
        table.update((f"quadro_{name}", value) for name, value in each.items())
    return ((table, headings, str(line)) for line in lines)
