"""A report's table as a real one: a column for each heading, and numbers with all their digits."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from harvester.analysis.sql.columns import DECIMAL_DIGITS, Column
from harvester.analysis.sql.connection import literal
from harvester.analysis.sql.flat import Cells, Shape
from harvester.datasets.fields import FieldType
from harvester.records import AS_SENT_SUFFIX, CELL, CELLS, HEADING, INTERVAL_START, LINE
from harvester.wording import words_of

FIXED_SCALE = 12

# A leading zero, or as many digits as an event's code or a CNPJ has, marks a code.
_NUMBER = r"-?(0|[1-9]\d{0,10})|-?(0|[1-9]\d{0,17})?\.\d{1,%d}"
_MOST_DECIMALS = DECIMAL_DIGITS - 18
_CODE_HEADING = re.compile(r"(^|_)(cnpj|cpf|cod|codigo|id)(_|$)")
_HEADER = f"[c.{HEADING} FOR c IN {CELLS}]"

# A report may have headings such as AGENTE and DATA, and SQL ignores case, hence these names.
CONTEXT: Cells = {
    name: (Column(name, kind, meaning=meaning), sql)
    for name, kind, meaning, sql in (
        (
            "mes_referencia",
            FieldType.DATE,
            "The event's month",
            f"left({INTERVAL_START}, 10)::DATE",
        ),
        ("evento_contabil_codigo", FieldType.CODE, "Accounting event", "evento_contabil_codigo"),
        ("evento_contabil_nome", FieldType.TEXT, "Event's name", "evento_contabil_nome"),
        ("relatorio_id", FieldType.CODE, "The report's version", "relatorio_id"),
        ("agente_codigo", FieldType.CODE, "Agent; null in a table that is for all", "agente"),
        (LINE, FieldType.INTEGER, "Line's place in the table", LINE),
    )
}

# Runs a query whose `{rows}` are these named expressions over all the lines.
Scan = Callable[[str, Mapping[str, str]], Iterable[tuple[Any, ...]]]


@dataclass
class _Heading:
    """One column, across the versions of a report."""

    text: str
    places: dict[tuple[str, ...], int] = field(default_factory=dict)  # in each header that has it
    has_numbers: bool = False
    has_text: bool = False
    scale: int = 0

    @property
    def cell(self) -> str:
        cases = (
            f"WHEN [{', '.join(map(literal, header))}] THEN {CELLS}[{place}].{CELL}"
            for header, place in self.places.items()
        )
        return f"nullif(CASE {_HEADER} {' '.join(cases)} END, '')"


def own_columns(scan: Scan) -> Shape:
    """For a file: the headings as they are, and a column is of numbers if all its cells are."""
    cells = dict(CONTEXT)
    for name, each in _headings(scan, str.strip, _MOST_DECIMALS).items():
        column = Column(name, FieldType.TEXT), each.cell
        if each.has_numbers and not each.has_text:
            number = Column(name, FieldType.DECIMAL, scale=each.scale)
            column = number, f"{each.cell}::{number.stored_type}"
        cells[name] = column
    return Shape(cells)


def lasting_columns(scan: Scan) -> Shape:
    """For a database, whose types cannot follow later lines: numbers and text are kept apart."""
    cells = dict(CONTEXT)
    for name, each in _headings(scan, sql_name, FIXED_SCALE).items():
        is_number = "false" if _is_code(each.text) else _is_number(each.cell, FIXED_SCALE)
        if each.has_numbers:
            number = Column(name, FieldType.DECIMAL, meaning=each.text, scale=FIXED_SCALE)
            cells[name] = (
                number,
                f"(CASE WHEN {is_number} THEN {each.cell} END)::{number.stored_type}",
            )
        if each.has_text:
            text = Column(name + AS_SENT_SUFFIX, FieldType.TEXT, meaning=each.text)
            cells[text.name] = text, f"CASE WHEN NOT {is_number} THEN {each.cell} END"
    return Shape(cells)


def sql_name(text: str) -> str:
    """`MÊS/ANO` is `mes_ano`."""
    return "_".join(words_of(text))


def _headings(scan: Scan, spell: Callable[[str], str], most_decimals: int) -> dict[str, _Heading]:
    rows = {
        "header": _HEADER,
        "place": f"generate_subscripts({CELLS}, 1)",
        "cell": f"unnest([c.{CELL} FOR c IN {CELLS}])",
    }
    is_number = _is_number("cell", most_decimals)
    query = (
        f"SELECT header, place, bool_or({is_number}), bool_or(cell <> '' AND NOT {is_number}), "
        "max(length(split_part(cell, '.', 2))) FROM ({rows}) GROUP BY ALL"
    )
    found: dict[str, _Heading] = {}
    # The longest header first, so that a column that a version added keeps its place.
    facts = sorted(scan(query, rows), key=lambda fact: (-len(fact[0]), fact))
    names: dict[tuple[str, ...], list[str]] = {}
    for listed, place, has_numbers, has_text, scale in facts:
        if (header := tuple(listed)) not in names:
            names[header] = list(_distinct(map(spell, header)))
        name, text = names[header][place - 1], header[place - 1]
        name = next((other for other in found if other.lower() == name.lower()), name)
        heading = found.setdefault(name, _Heading(text))
        heading.places[header] = place
        heading.has_numbers |= has_numbers and not _is_code(text)
        heading.has_text |= has_text or _is_code(text)
        heading.scale = max(heading.scale, scale)
    return found


def _distinct(names: Iterable[str]) -> Iterator[str]:
    taken = set(CONTEXT)
    for name in names:
        free, clashes = name or HEADING, 1
        while free.lower() in taken:
            clashes += 1
            free = f"{name or HEADING}_{clashes}"
        taken.add(free.lower())
        yield free


def _is_number(cell: str, most_decimals: int) -> str:
    return f"regexp_full_match({cell}, '{_NUMBER % most_decimals}')"


def _is_code(heading: str) -> bool:
    return bool(_CODE_HEADING.search(sql_name(heading)))
