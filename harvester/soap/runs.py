"""The fast path: rows that repeat one row's markup byte for byte, and differ only in plain values.

The parser reads the first row of such a run, and the others are sliced into columns unparsed.
That is sound because:

1. The markup is one element with no CDATA, instruction or entity, and no comment in a leaf. A value
   is printable ASCII without `<`, `>` or `&`. So a row leaves the parser in the state it found it.
2. The first row must come out of the parser as a new child of the rows' container. So the run is
   not inside a comment or another element, and each row's prefixes mean what the first's do.
3. The general decoder must find in that child declared leaves only, whose texts are the sliced
   values, all of them and in order. That names each column.

Whatever fails a step goes through the parser and the general decoder, like the text between runs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import compress, pairwise

from lxml import etree

from harvester.records import Block
from harvester.soap.rows import RowDecoder
from harvester.soap.values import convert_column

_VALUE = r"[!-%'-;=?-~][ -%'-;=?-~]*+"
_LEAF_TEXT = re.compile(f">{_VALUE}</")
_SPACE = r"[ \t\r\n]*+"
_COMMENT = r"<!--[ -,.-;=?-~]*+-->"  # printable ASCII without `-`, `<` or `>`
_NOT_PLAIN = re.compile(rf"&|(?!{_COMMENT}{_SPACE}<\w)<[!?]")
_LONGEST_ROW_BYTES = 4096
# For fewer rows, a walk costs less than the proof.
_FEWEST_ROWS = 6
# One character a byte, whatever the reply's own encoding is.
_BYTEWISE = "latin-1"


@dataclass
class Run:
    rows: list[str]
    texts: list[list[str]]  # a column for each value, in document order

    def xml(self, start: int, stop: int | None = None) -> bytes:
        return "".join(self.rows[start:stop]).encode(_BYTEWISE)

    def block(self, first_row: etree._Element, decoder: RowDecoder) -> Block | None:
        """Every row's record, given the first as it was parsed. None if that proves nothing."""
        fields = decoder.leaves(first_row)
        leaves = [element for element in first_row.iter() if element in fields]
        if [leaf.text for leaf in leaves] != [column[0] for column in self.texts]:
            return None
        texts: dict[object, list[str]] = dict(zip(leaves, self.texts, strict=True))
        try:
            return Block({f.name: convert_column(f.type, texts[at]) for at, f in fields.items()})
        except ValueError:
            return None


def split_runs(data: bytes, row_name: str) -> Iterator[bytes | Run]:
    """All of `data` in order, as runs of rows like its first and the bytes between them."""
    text = data.decode(_BYTEWISE)
    pattern = _pattern_of_first_row(text, row_name)
    if pattern is None:
        yield data
        return
    # For each match: the text before it, the whole row, then its values.
    parts, stride = pattern.split(text), pattern.groups + 1
    gaps = parts[::stride]
    matches = len(gaps) - 1
    between: list[str] = []
    for start, stop in pairwise([0, *compress(range(1, matches), gaps[1:]), matches]):
        first, beyond = start * stride, stop * stride
        rows = parts[first + 1 : beyond : stride]
        between.append(gaps[start])
        if len(rows) < _FEWEST_ROWS:
            between += rows
            continue
        yield "".join(between).encode(_BYTEWISE)
        yield Run(rows, [parts[first + n : beyond : stride] for n in range(2, stride)])
        between = []
    yield "".join([*between, gaps[-1]]).encode(_BYTEWISE)


def _pattern_of_first_row(text: str, row_name: str) -> re.Pattern[str] | None:
    opening = _opening(row_name)
    if not (found := opening.search(text)):
        return None
    closing = f"</{found[1]}>"
    end = text.find(closing, found.end(), found.start() + _LONGEST_ROW_BYTES)
    if end < 0 or opening.search(text, found.end(), end):
        return None
    row = text[found.start() : end] + closing
    markup = tuple(_LEAF_TEXT.split(row))
    return None if len(markup) == 1 or _NOT_PLAIN.search(row) else _pattern(markup)


@cache
def _opening(row_name: str) -> re.Pattern[str]:
    return re.compile(rf"<((?:[^\s<>/:]++:)?{re.escape(row_name)})[\s>]")


@lru_cache(maxsize=256)
def _pattern(markup: tuple[str, ...]) -> re.Pattern[str]:
    row = f">({_VALUE})</".join(map(re.escape, markup))
    return re.compile(f"({row}{_SPACE}(?:{_COMMENT}{_SPACE})*+)")
