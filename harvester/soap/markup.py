"""A row's markup as a pattern: fixed text, with holes for what may differ from row to row.

Nothing that fits a hole can change the row's shape:

- A value is any text without `<`, so it opens and closes no element.
- A prefix that the row declares may be any name not in use, since only its namespace counts.
- A comment or an attribute's value is plain ASCII, and no record holds it.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from harvester.records import interleave

COMMENT = r"<!--[ -,.-;=?-~]*+-->"  # printable ASCII without `-`, `<` or `>`
_ATTRIBUTE = r"[ !#-%'-;=?-~]*+"  # printable ASCII without `"`, `&`, `<` or `>`
_NAME = r"(?!xml)[A-Za-z][A-Za-z0-9_]*+"
_FITS = {"value": r"[^<]++", "comment": COMMENT, "attribute": _ATTRIBUTE, "prefix": _NAME}

_DECLARED_PREFIX = re.compile(rf"\sxmlns:({_NAME})=")
_HOLE = re.compile(
    rf"(?P<comment>{COMMENT})"
    r"|>(?P<value>\s*+[^<]++)(?=</)"
    rf"|(?:</?(?={_NAME}:)|\s(?={_NAME}:)|\sxmlns:)(?P<prefix>{_NAME})"
    rf'|(?:\s|(?<!xmlns):){_NAME}="(?P<attribute>{_ATTRIBUTE})"'
)


class _Hole(NamedTuple):
    kind: str
    number: int  # every use of one prefix has the same


class Split(NamedTuple):
    """The rows of a text that fit a markup."""

    values: dict[int, list[str]]  # a column for each value, by the number of its hole
    gaps: list[str]  # the text before, between and after the rows


@dataclass(frozen=True)
class Markup:
    """A row less what its holes hold. There is a literal on each side of each hole."""

    literals: tuple[str, ...]
    holes: tuple[_Hole, ...]
    outer_prefixes: frozenset[str]

    @classmethod
    def of(cls, row: str, outer_prefixes: frozenset[str]) -> Self:
        own_prefixes = {*_DECLARED_PREFIX.findall(row)} - outer_prefixes
        literals, holes, end = [], [], 0
        distinct: dict[object, _Hole] = {}
        for found in _HOLE.finditer(row):
            kind = str(found.lastgroup)
            if kind != "prefix" or found[kind] in own_prefixes:
                identity = found[kind] if kind == "prefix" else found.start()
                holes.append(distinct.setdefault(identity, _Hole(kind, len(distinct))))
                literals.append(row[end : found.start(kind)])
                end = found.end(kind)
        return cls((*literals, row[end:]), tuple(holes), outer_prefixes)

    def example(self, mark: str) -> tuple[str, list[str]]:
        """A row that fits, and its values. Each value and prefix is `mark` and a number."""
        texts = ["<!---->" if kind == "comment" else f"{mark}{n}" for kind, n in self.holes]
        values = [f"{mark}{number}" for kind, number in self.holes if kind == "value"]
        return interleave(self.literals, [[text] for text in texts], 1), values

    def holding(self, values: Mapping[int, str]) -> Self:
        """The markup of rows that have these values, by the number of their hole."""
        literals, holes = [self.literals[0]], []
        for hole, literal in zip(self.holes, self.literals[1:], strict=True):
            if hole.number in values:
                literals[-1] += values[hole.number] + literal
            else:
                holes.append(hole)
                literals.append(literal)
        return replace(self, literals=tuple(literals), holes=tuple(holes))

    def split(self, text: str) -> Split:
        return self.split_quickly(text) or self._split(self._exact_pattern, text)[0]

    def split_quickly(self, text: str) -> Split | None:
        """Skips the literals by length, then compares them all at once. None if they differ."""
        split, filling = self._split(self._skipping_pattern, text)
        *before, after = split.gaps
        rebuilt = interleave(("", *self.literals), [before, *filling], len(before))
        return split if rebuilt + after == text else None

    def _split(self, pattern: re.Pattern[str], text: str) -> tuple[Split, list[list[str]]]:
        """Also gives what fills each hole, in order."""
        parts, stride = pattern.split(text), pattern.groups + 1
        columns = {
            hole: parts[pattern.groupindex[f"hole{hole.number}"] :: stride]
            for hole in dict.fromkeys(self.holes)
        }
        values = {number: texts for (kind, number), texts in columns.items() if kind == "value"}
        return Split(values, parts[::stride]), [columns[hole] for hole in self.holes]

    @cached_property
    def _exact_pattern(self) -> re.Pattern[str]:
        return self._pattern(list(map(re.escape, self.literals)))

    @cached_property
    def _skipping_pattern(self) -> re.Pattern[str]:
        # Exact to the end of the row's opening tag, so that a match starts at a row.
        exact = next(place for place, literal in enumerate(self.literals) if ">" in literal)
        head, _, rest = self.literals[exact].partition(">")
        opening = [*map(re.escape, self.literals[:exact]), f"{re.escape(head)}>{_skip(rest)}"]
        return self._pattern([*opening, *map(_skip, self.literals[exact + 1 :])])

    def _pattern(self, literals: list[str]) -> re.Pattern[str]:
        pattern, seen = literals[0], set()
        in_use = list(map(re.escape, sorted(self.outer_prefixes)))
        for (kind, number), literal in zip(self.holes, literals[1:], strict=True):
            same_again = f"(?P=hole{number})"
            if number in seen:
                pattern += same_again + literal
                continue
            if kind == "prefix":
                pattern += f"(?!(?:{'|'.join(in_use)})[:=])"
                in_use.append(same_again)
            pattern += f"(?P<hole{number}>{_FITS[kind]}){literal}"
            seen.add(number)
        return re.compile(pattern, re.DOTALL)


def _skip(literal: str) -> str:
    """Any text of its length that ends as it does, which few rows of another markup have."""
    return literal and f".{{{len(literal) - 1}}}{re.escape(literal[-1])}"
