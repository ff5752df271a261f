"""A row's markup as a pattern: fixed text, with holes for what may differ from row to row.

Nothing that fits a hole can change the row's shape:

- A value is any text without `<`, so it opens and closes no element.
- A prefix that the row declares may be any name not in use, since only its namespace counts.
- A comment or an attribute's value is plain ASCII, and no record holds it.
"""

import re
from dataclasses import dataclass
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
        values = [f"{mark}{number}" for number in self._values]
        return interleave(self.literals, [[text] for text in texts], 1), values

    def split(self, text: str) -> tuple[list[list[str]], list[str]]:
        """The values of the rows that fit, by column, and the text before, between and after."""
        # Skipping the literals, and then comparing all at once, is twice as quick as matching them.
        gaps, *columns = _split(self._skipping_pattern, text)
        filled = [gaps[:-1], *(columns[hole.number] for hole in self.holes)]
        if interleave(("", *self.literals), filled, len(gaps) - 1) + gaps[-1] != text:
            gaps, *columns = _split(self._exact_pattern, text)
        return [columns[number] for number in self._values], gaps

    @cached_property
    def _values(self) -> list[int]:
        return [number for kind, number in self.holes if kind == "value"]

    @cached_property
    def _exact_pattern(self) -> re.Pattern[str]:
        return self._pattern(list(map(re.escape, self.literals)))

    @cached_property
    def _skipping_pattern(self) -> re.Pattern[str]:
        # Up to the end of the row's opening tag, so that a match starts at a row.
        exact = next(place for place, literal in enumerate(self.literals) if ">" in literal)
        head, _, rest = self.literals[exact].partition(">")
        return self._pattern(
            [
                *map(re.escape, self.literals[:exact]),
                f"{re.escape(head)}>.{{{len(rest)}}}",
                *(f".{{{len(literal)}}}" for literal in self.literals[exact + 1 :]),
            ]
        )

    def _pattern(self, literals: list[str]) -> re.Pattern[str]:
        pattern, groups = literals[0], 0
        in_use = list(map(re.escape, sorted(self.outer_prefixes)))
        for (kind, number), literal in zip(self.holes, literals[1:], strict=True):
            same_again = f"(?P=hole{number})"
            if number < groups:
                pattern += same_again + literal
                continue
            if kind == "prefix":
                pattern += f"(?!(?:{'|'.join(in_use)})[:=])"
                in_use.append(same_again)
            pattern += f"(?P<hole{number}>{_FITS[kind]}){literal}"
            groups += 1
        return re.compile(pattern, re.DOTALL)


def _split(pattern: re.Pattern[str], text: str) -> list[list[str]]:
    parts, stride = pattern.split(text), pattern.groups + 1
    return [parts[place::stride] for place in range(stride)]
