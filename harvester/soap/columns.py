"""The fast decoder: one XPath per field over many rows, where the rows are provably regular.

For n rows and a shape of declared leaves, the proof is two counts:

1. A leaf's XPath takes the *first* match at every step, so it finds at most one text in a row.
   If it finds n, every row has that leaf, and the nth text is the nth row's.
2. If the rows then hold exactly n times the elements of the shape, they hold nothing else.

The parser drops comments, so a leaf's text is in one piece. Values are found by name, never by
position, so order and indentation do not matter.

The container's last child may be half parsed, so its share is taken off every result. An XPath
that skipped it would be quadratic, or would make libxml2 sort its results.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

from lxml import etree

from harvester.datasets.fields import Field
from harvester.records import Block, Column
from harvester.soap.values import convert_column


class _Leaf(NamedTuple):
    field: Field
    in_all_rows: etree.XPath
    in_one_row: etree.XPath


class ColumnDecoder:
    def __init__(self, shape: Sequence[Field], row_tag: str, namespace: str) -> None:
        row = etree.QName(row_tag)
        prefixes = {"row": row.namespace or "", "bo": namespace}

        def xpath(expression: str) -> etree.XPath:
            return etree.XPath(expression, namespaces=prefixes, regexp=False, smart_strings=False)

        self._leaves: list[_Leaf] = []
        paths: set[tuple[str, ...]] = set()
        for field in shape:
            steps = field.path.split("/")
            paths.update(tuple(steps[:end]) for end in range(len(steps) + 1))
            text = "".join(f"bo:{step}[1]/" for step in steps) + "text()[1]"
            self._leaves.append(_Leaf(field, xpath(f"*/{text}"), xpath(text)))
        self._elements_a_row = len(paths)
        self._rows_before = xpath(f"count(preceding-sibling::row:{row.localname})")
        self._descendants = xpath("count(descendant::*)")

    def decode(self, container: etree._Element, rows: int) -> Block | None:
        """All of the container's children but the last, or None if they are not regular."""
        last = container[-1]
        elements = cast(float, self._descendants(container)) - cast(float, self._descendants(last))
        if self._rows_before(last) != rows or elements - 1 != rows * self._elements_a_row:
            return None
        columns: dict[str, Column] = {}
        for leaf in self._leaves:
            texts = cast(list[str], leaf.in_all_rows(container))
            if leaf.in_one_row(last):
                texts.pop()
            if len(texts) != rows:
                return None
            try:
                columns[leaf.field.name] = convert_column(leaf.field.type, texts)
            except ValueError:
                return None
        return Block(columns)
