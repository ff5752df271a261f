"""The fast decoder: one XPath per field over many rows, where the rows are provably regular.

For n rows and a shape of declared leaves, the proof is two counts:

1. A leaf's XPath takes the *first* match at every step, so it finds at most one text in a row.
   If it finds n, every row has that leaf, and the nth text is the nth row's.
2. If the rows then hold exactly n times the elements of the shape, they hold nothing else.

The parser drops comments, so a leaf's text is in one piece. Values are found by name, never by
position, so order and indentation do not matter.
"""

from collections.abc import Sequence
from typing import cast

from lxml import etree

from harvester.datasets.fields import Field
from harvester.records import Block, Column
from harvester.soap.values import convert_column


class ColumnDecoder:
    def __init__(self, shape: Sequence[Field], row_tag: str, namespace: str) -> None:
        row = etree.QName(row_tag)
        prefixes = {"row": row.namespace or "", "bo": namespace}
        self._columns: list[tuple[Field, etree.XPath]] = []
        paths: set[tuple[str, ...]] = set()
        for leaf in shape:
            steps = leaf.path.split("/")
            paths.update(tuple(steps[:end]) for end in range(len(steps) + 1))
            firsts = "/".join(f"bo:{step}[1]" for step in steps)
            expression = f"preceding-sibling::row:{row.localname}/{firsts}/text()[1]"
            xpath = etree.XPath(expression, namespaces=prefixes, regexp=False, smart_strings=False)
            self._columns.append((leaf, xpath))
        self._elements_a_row = len(paths)
        self._count = etree.XPath("count(descendant::*)", regexp=False)

    def decode(self, container: etree._Element, rows: int) -> Block | None:
        """All of the container's children but the last, or None if they are not regular."""
        last = container[-1]
        elements = cast(float, self._count(container)) - cast(float, self._count(last)) - 1
        if elements != rows * self._elements_a_row:
            return None
        columns: dict[str, Column] = {}
        for leaf, xpath in self._columns:
            texts = cast(list[str], xpath(last))
            if len(texts) != rows:
                return None
            try:
                columns[leaf.name] = convert_column(leaf.type, texts)
            except ValueError:
                return None
        return Block(columns)
