"""The reference decoder: walks one row by a table built from the declared fields.

No value is lost. What the table does not list is kept as text under the same naming rule, after
the declared fields, and never under a declared field's name.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from harvester.datasets.fields import Field, FieldType, snake_case
from harvester.failures import Cause, Failure
from harvester.limits import MAX_NESTING
from harvester.records import AS_SENT_SUFFIX, INTERVAL_START, PROFILE, Record
from harvester.soap.namespaces import local_name, tag
from harvester.soap.values import CONVERTERS, NotFiniteError


@dataclass
class _Node:
    """A declared element: a value, a list, or a parent of others."""

    name: str = ""
    leaf: Field | None = None
    items: "tuple[str, RowDecoder] | None" = None
    children: dict[object, "_Node"] = field(default_factory=dict)


class RowDecoder:
    """Turns a row's element into its record."""

    def __init__(
        self,
        fields: Iterable[Field],
        namespace: str,
        *,
        strict: bool,
        converters: Mapping[FieldType, Callable[[str], Any]] = CONVERTERS,
    ) -> None:
        """With `strict`, a value of the wrong type garbles the reply. Otherwise it is kept."""
        self._fields = {declared.name: declared for declared in fields}
        self._converters = converters
        self._strict = strict
        self._reserved = {*self._fields, INTERVAL_START, PROFILE}
        self._root = _Node()
        for declared in self._fields.values():
            node = self._root
            for step in declared.path.split("/"):
                child = _Node(_join(node.name, step))
                node = node.children.setdefault(tag(namespace, step), child)
            if declared.type is FieldType.LIST:
                item = RowDecoder(declared.fields, namespace, strict=strict, converters=converters)
                node.items = tag(namespace, declared.item), item
            else:
                node.leaf = declared

    def decode(self, row: etree._Element, undeclared: set[str]) -> Record:
        """The row's record. The names of undeclared values are added to `undeclared`."""
        known: Record = {}
        extra = _Extras(self._reserved)
        self._walk(row, self._root, known, extra, undeclared)
        record = {name: known[name] for name in self._fields if name in known}
        if extra.values:
            undeclared.update(extra.values)
            record.update(sorted(extra.values.items()))
        return record

    def _decode_item(self, item: etree._Element, undeclared: set[str]) -> Record | str:
        """In a list that declares no fields, an item is its text, even if that is empty."""
        if self._fields or len(item):
            return self.decode(item, undeclared)
        return item.text if item.text and not item.text.isspace() else ""

    def _walk(
        self,
        parent: etree._Element,
        node: _Node,
        known: Record,
        extra: "_Extras",
        undeclared: set[str],
    ) -> None:
        seen: dict[object, int] = {}
        for element in parent:
            name = element.tag
            seen[name] = occurrence = seen.get(name, 0) + 1
            child = node.children.get(name)
            if node.items and name == node.items[0]:
                known[node.name].append(node.items[1]._decode_item(element, undeclared))
            elif child is None or occurrence > 1:
                extra.keep(element, _join(node.name, local_name(name), occurrence))
            elif child.items:
                known[child.name] = []
                self._walk(element, child, known, extra, undeclared)
                if not len(element):
                    extra.keep(element, child.name)
            elif len(element):
                self._walk(element, child, known, extra, undeclared)
            elif child.leaf:
                self._convert(element.text, child.leaf, known, extra)
            else:
                extra.keep(element, child.name)

    def _convert(self, text: str | None, leaf: Field, known: Record, extra: "_Extras") -> None:
        if not text or text.isspace():
            return
        try:
            known[leaf.name] = self._converters[leaf.type](text)
        except ValueError as error:
            if self._strict and not isinstance(error, NotFiniteError):
                message = f"{leaf.path} is not a {leaf.type}: {text[:40]!r}"
                raise Failure(Cause.GARBLED, message) from None
            extra.put(leaf.name + AS_SENT_SUFFIX, text.strip())


class _Extras:
    """The undeclared values of one record."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self.values: Record = {}
        self._reserved = reserved

    def put(self, name: str, value: object) -> None:
        free, clashes = name, 1
        while free in self.values or free in self._reserved:
            clashes = max(clashes, len(self.values)) + 1
            free = f"{name}_{clashes}"
        self.values[free] = value

    def keep(self, element: etree._Element, name: str, depth: int = 0) -> None:
        if depth > MAX_NESTING:
            raise Failure(Cause.TOO_LARGE, f"a row nests more than {MAX_NESTING} levels deep")
        if not len(element):
            if element.text and not element.text.isspace():
                self.put(name, element.text)
        elif len(element) > 1 and all(item.tag == element[0].tag for item in element):
            self.put(name, [_item(item, depth + 1) for item in element])
        else:
            self.keep_children(element, name, depth)

    def keep_children(self, parent: etree._Element, prefix: str, depth: int) -> None:
        seen = Counter[object]()
        for element in parent:
            seen[element.tag] += 1
            self.keep(element, _join(prefix, local_name(element.tag), seen[element.tag]), depth + 1)


def _item(element: etree._Element, depth: int) -> Record:
    item = _Extras()
    if len(element):
        item.keep_children(element, "", depth)
    else:
        item.keep(element, snake_case(local_name(element.tag)), depth)
    return dict(sorted(item.values.items()))


def _join(prefix: str, step: str, occurrence: int = 1) -> str:
    name = f"{prefix}_{snake_case(step)}" if prefix else snake_case(step)
    return name if occurrence == 1 else f"{name}_{occurrence}"
