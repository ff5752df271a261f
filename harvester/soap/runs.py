"""The fast path: slices a run of rows into columns, without parsing each of them.

lxml still judges what the text says:

1. For each markup in the run, it parses an example under the namespaces of the rows' container.
   That must be one row, whose leaves hold the example's values, all of them and no others.
2. It reads every column of values that is not plain ASCII.
3. The decoder gives it the run's first row, which must come out as a child of the container. So the
   run is not inside a comment or another element, and nor is one that follows it directly.

Only white space and plain comments may lie between the rows. If any step fails, the whole run goes
through the parser.
"""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from xml.sax.saxutils import quoteattr

from lxml import etree

from harvester.records import Block, is_constant
from harvester.soap.characters import DAMAGED
from harvester.soap.markup import COMMENT, Markup, Split
from harvester.soap.shapes import ColumnDecoder, RowShape, Texts

Namespaces = frozenset[tuple[str | None, str]]

# Stands where rows were taken out, so that what was on either side can never read as one row.
_TAKEN = "\0"
_NO_ROWS = re.compile(rf"[{_TAKEN} \t\r\n]*+(?:{COMMENT}[{_TAKEN} \t\r\n]*+)*+")
_PLAIN = bytes(set(range(ord(" "), ord("~") + 1)) - set(b"&>"))
_LONGEST_ROW_CHARACTERS = 8192
# Each markup takes a pass over the rows that are left. Past these, the parser is quicker.
_MOST_PASSES = 10
_MOST_MARKUPS = 64
# No reply can hold this, so a leaf that does is the example's own.
_MARK = f"x{secrets.token_hex(8)}x"


@dataclass
class Run:
    """The rows of a stretch of text, by shape."""

    first_row_end: int
    columns: Sequence[tuple[RowShape, Texts]]

    def blocks(self, undeclared: set[str]) -> list[Block]:
        decoded = (shape.decode(texts, len(texts[0]), undeclared) for shape, texts in self.columns)
        return [block for blocks in decoded for block in blocks]


class _Habit:
    """The one markup of a reply's rows so far, and the values that all of them have had.

    Most rows repeat half of their values, such as the point's code. Those need no slicing.
    """

    def __init__(
        self, markup: Markup, shape: RowShape, split: Split, earlier: "_Habit | None"
    ) -> None:
        self.shape = shape
        self._numbers = list(split.values)
        steady = {(n, texts[0]) for n, texts in split.values.items() if is_constant(texts)}
        self._steady: dict[int, str] = dict(steady & earlier._steady.items() if earlier else steady)
        self._markup = markup.holding(self._steady)

    def slice(self, text: str) -> Texts | None:
        """None unless every row keeps to the habit."""
        split = self._markup.split_quickly(text)
        if split is None or not _NO_ROWS.fullmatch(_left_over(split)):
            return None
        rows = len(split.gaps) - 1
        return [split.values.get(n) or [self._steady[n]] * rows for n in self._numbers]


class Slicer:
    """Finds and slices the rows of one reply."""

    def __init__(self, row_name: str, row_tags: frozenset[str], decoder: ColumnDecoder) -> None:
        self._name = row_name
        self._learn = partial(_learn, row_tags, decoder)
        self._opening = re.compile(rf"<((?:[^\s<>/:]++:)?{re.escape(row_name)})[\s>]")
        self._closing = re.compile(rf"</(?:[^\s<>/:]++:)?{re.escape(row_name)}>")
        self._habit: _Habit | None = None

    def find(self, text: str) -> tuple[int, int] | None:
        """From the start of the first row in `text` to the end of the last whole one."""
        if not (first := self._opening.search(text)):
            return None
        end = len(text)
        while (name := text.rfind(f"{self._name}>", first.end(), end)) >= 0:
            end = max(text.rfind("<", 0, name), 0)
            if closing := self._closing.match(text, end):
                return first.start(), closing.end()
        return None

    def slice(self, text: str, container: etree._Element) -> Run | None:
        """`text` is what `find` found. None unless all of it is proven to be rows."""
        if _TAKEN in text or DAMAGED in text:
            return None
        if self._habit and (texts := self._habit.slice(text)):
            shapes = [(self._habit.shape, texts)]
        else:
            shapes = self._by_markup(text, frozenset(container.nsmap.items()))
        try:
            columns = [(shape, list(map(_as_parsed, texts))) for shape, texts in shapes]
        except etree.XMLSyntaxError:
            return None
        return Run(len(self._first_row(text)), columns) if columns else None

    def _by_markup(self, text: str, namespaces: Namespaces) -> list[tuple[RowShape, Texts]]:
        """Takes out the rows that are like the first, until none is left. Empty if that fails."""
        prefixes = frozenset(prefix for prefix, _ in namespaces if prefix)
        earlier, self._habit = self._habit, None
        shapes: list[tuple[RowShape, Texts]] = []
        allowance = _MOST_PASSES * len(text)
        while row := self._first_row(text):
            allowance -= len(text)
            if allowance < 0 or len(shapes) == _MOST_MARKUPS:
                return []
            if not (learnt := self._learn(Markup.of(row, prefixes), namespaces)):
                return []
            markup, shape = learnt
            split = markup.split(text)
            shapes.append((shape, list(split.values.values())))
            text = _left_over(split)
        if len(shapes) == 1:
            self._habit = _Habit(markup, shape, split, earlier)
        return shapes if _NO_ROWS.fullmatch(text) else []

    def _first_row(self, text: str) -> str:
        if not (found := self._opening.search(text)):
            return ""
        closing = f"</{found[1]}>"
        end = text.find(closing, found.end(), found.start() + _LONGEST_ROW_CHARACTERS)
        return text[found.start() : end] + closing if end >= 0 else ""


@lru_cache(maxsize=256)
def _learn(
    row_tags: frozenset[str], decoder: ColumnDecoder, markup: Markup, namespaces: Namespaces
) -> tuple[Markup, RowShape] | None:
    """The markup comes back too, so that its compiled patterns are kept with the shape."""
    example, values = markup.example(_MARK)
    if not values or "<?" in example or "<!" in example.replace("<!---->", ""):
        return None
    declared = (f" xmlns{f':{p}' if p else ''}={quoteattr(uri)}" for p, uri in namespaces)
    try:
        row, *others = _parse(f"<rows{''.join(declared)}>{example}</rows>")
    except etree.XMLSyntaxError:
        return None
    leaves = [each for each in row.iter() if not len(each) and (each.text or "").strip()]
    if others or row.tag not in row_tags or [leaf.text for leaf in leaves] != values:
        return None
    return markup, RowShape(decoder, row, leaves)


def _left_over(split: Split) -> str:
    return _TAKEN.join(filter(None, split.gaps))


def _as_parsed(values: list[str]) -> list[str]:
    """What the parser makes of references, line ends and letters that are not ASCII."""
    is_steady = values[0] is values[-1] and is_constant(values)
    sample = values[0] if is_steady else "".join(values)
    if not sample.encode(errors="surrogatepass").translate(None, _PLAIN):
        return values
    distinct = list(set(values))
    parsed = [each.text or "" for each in _parse(f"<a><b>{'</b><b>'.join(distinct)}</b></a>")]
    return list(map(dict(zip(distinct, parsed, strict=True)).__getitem__, values))


def _parse(xml: str) -> etree._Element:
    parser = etree.XMLParser(resolve_entities=False, remove_comments=True, collect_ids=False)
    return etree.fromstring(xml.encode(errors="surrogatepass"), parser)
