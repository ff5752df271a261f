"""Decodes a reply as its bytes arrive.

Invariants:
- Finished rows leave the tree at once, so memory does not grow with the reply's XML.
- Only `close()` returns rows, and only for a complete document that holds the expected response.
- Any other input raises `Failure`: a cut or foreign reply can never read as "no data".
"""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from lxml import etree

from harvester.datasets.model import Dataset
from harvester.failures import Cause, Failure
from harvester.limits import MAX_REPLY_BYTES, MAX_REPLY_ROWS, MAX_ROW_BYTES
from harvester.records import Block, Record
from harvester.soap import namespaces
from harvester.soap.faults import NO_DATA, read_fault
from harvester.soap.namespaces import SOAP, local_name, tag
from harvester.soap.rows import RowDecoder
from harvester.soap.runs import Run, split_runs

# Large enough that a run's proof is a small share of its cost.
FEED_BYTES = 256 * 2**10


class Paging(NamedTuple):
    number: int | None
    pages: int | None
    items: int | None


@dataclass
class Reply:
    blocks: list[Block] = field(default_factory=list)
    rows: int = 0
    transaction_id: str | None = None
    paging: Paging | None = None
    undeclared: set[str] = field(default_factory=set)
    is_fault: bool = False  # "no data" was said with a fault, so HTTP 500 is in order


class _Layout:
    """Where a dataset's rows are, and how to read them. Built once per dataset."""

    def __init__(self, dataset: Dataset) -> None:
        version = dataset.service.namespace_version
        messages, objects = namespaces.messages(version), namespaces.objects(version)
        self.wrapper, _, self.row = dataset.rows.rpartition("/")
        response = tag(messages, f"{dataset.operation}Response")
        self.response = f"{tag(SOAP, 'Body')}/{response}"
        self.container = self.response
        if self.wrapper:
            self.container += f"/{tag(messages, self.wrapper)}"
        self.row_tags = {tag(messages, self.row), tag(objects, self.row)}
        self.rows = RowDecoder(dataset.fields, objects, strict=dataset.series is not None)


_layout = cache(_Layout)


class ReplyDecoder:
    def __init__(self, dataset: Dataset, *, encoding: str | None = None, fast: bool = True) -> None:
        self._operation = dataset.operation
        self._layout = _layout(dataset)
        self._fast = fast and dataset.series is not None
        self._parser = etree.XMLPullParser(
            events=("start",),
            tag=tag(SOAP, "Envelope"),
            encoding=encoding,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )
        self._envelope: etree._Element | None = None
        self._container: etree._Element | None = None
        self._blocks: dict[tuple[str, ...], Block] = {}
        self._strangers: set[str] = set()
        self._reply = Reply()
        self._bytes = self._bytes_at_last_row = 0

    def feed(self, data: bytes) -> None:
        for start in range(0, len(data), FEED_BYTES):
            piece = data[start : start + FEED_BYTES]
            self._count_bytes(len(piece))
            for part in split_runs(piece, self._layout.row) if self._fast else [piece]:
                if isinstance(part, Run):
                    self._take_run(part)
                else:
                    self._parse(part)

    def close(self) -> Reply:
        try:
            root = self._parser.close()
        except etree.XMLSyntaxError as error:
            raise _malformed(error) from None
        self._advance()
        if root is not self._envelope:
            raise Failure(Cause.GARBLED, f"the reply is <{local_name(root.tag)[:40]}>, not SOAP")
        reply = self._reply
        reply.transaction_id = _header_text(root, "messageHeader", "transactionId")
        if (fault := root.find(f"{tag(SOAP, 'Body')}/{tag(SOAP, 'Fault')}")) is not None:
            failure = read_fault(fault)
            failure.transaction_id = failure.transaction_id or reply.transaction_id
            if failure.code == NO_DATA:
                return Reply(transaction_id=failure.transaction_id, is_fault=True)
            raise failure
        self._finish_rows(root)
        reply.blocks = list(self._blocks.values())
        reply.paging = _read_paging(root)
        return reply

    def _count_bytes(self, size: int) -> None:
        self._bytes += size
        if self._bytes > MAX_REPLY_BYTES:
            raise Failure(Cause.TOO_LARGE, f"the reply is over {MAX_REPLY_BYTES >> 20} MB")
        if self._bytes - self._bytes_at_last_row > MAX_ROW_BYTES:
            raise Failure(Cause.TOO_LARGE, f"the reply has {MAX_ROW_BYTES >> 20} MB without a row")

    def _parse(self, data: bytes) -> None:
        try:
            self._parser.feed(data)
        except etree.XMLSyntaxError as error:
            raise _malformed(error) from None
        self._advance()

    def _advance(self) -> None:
        for _, element in self._parser.read_events():
            if element.getparent() is None:
                if element.getroottree().docinfo.internalDTD is not None:
                    raise Failure(Cause.GARBLED, "the reply has a DTD, which SOAP forbids")
                self._envelope = element
        if self._container is None and self._envelope is not None:
            self._container = self._envelope.find(self._layout.container)
        if self._container is not None:
            self._take_rows(self._container)

    def _take_rows(self, container: etree._Element) -> None:
        """Decodes and removes every child but the last, which the parser may still be filling."""
        if len(container) > 1:
            self._bytes_at_last_row = self._bytes
            self._by_row(container[:-1])
            del container[:-1]

    def _take_run(self, run: Run) -> None:
        """Parses the first row, and the rest only if the first does not vouch for them."""
        container = self._container
        if container is None:
            self._parse(run.xml(0))
            return
        before = list(container)
        self._parse(run.xml(0, 1))
        new = [row for row in container if row not in before and row.tag in self._layout.row_tags]
        if new and (block := run.block(new[0], self._layout.rows)):
            # Emptied, not removed: the parser may be writing the text after it.
            new[0].clear(keep_tail=True)
            self._bytes_at_last_row = self._bytes
            self._add(block)
        else:
            self._parse(run.xml(1))

    def _by_row(self, elements: list[etree._Element]) -> None:
        alike: dict[tuple[str, ...], list[Record]] = {}
        for element in elements:
            if element.tag not in self._layout.row_tags:
                self._strangers.add(local_name(element.tag))
            elif record := self._layout.rows.decode(element, self._reply.undeclared):
                alike.setdefault(tuple(record), []).append(record)
        for records in alike.values():
            self._add(Block.of(records))

    def _add(self, block: Block) -> None:
        self._reply.rows += len(block)
        if self._reply.rows > MAX_REPLY_ROWS:
            raise Failure(Cause.TOO_LARGE, f"the reply has over {MAX_REPLY_ROWS:,} rows")
        alike = self._blocks.setdefault(tuple(block.columns), block)
        if alike is not block:
            alike.extend(block)

    def _finish_rows(self, root: etree._Element) -> None:
        layout, transaction = self._layout, self._reply.transaction_id
        responses = root.findall(layout.response)
        if len(responses) != 1:
            message = f"the reply is not a {self._operation}Response"
            raise Failure(Cause.GARBLED, message, transaction_id=transaction)
        if self._container is not None:
            self._by_row(list(self._container))
        if layout.wrapper:
            others = (child for child in responses[0] if child is not self._container)
            self._strangers.update(local_name(child.tag) for child in others)
        # Rows under another name or namespace must not pass for no rows, or for all of them.
        misplaced = self._strangers & {layout.row, layout.wrapper}
        if misplaced or (self._strangers and not self._reply.rows):
            message = f"the reply holds <{min(self._strangers)[:40]}> where rows were expected"
            raise Failure(Cause.GARBLED, message, transaction_id=transaction)


def _malformed(error: etree.XMLSyntaxError) -> Failure:
    if "depth" in (error.msg or ""):
        return Failure(Cause.TOO_LARGE, "the reply nests too deep")
    # The parser's own message quotes the reply, which may quote the request.
    return Failure(Cause.GARBLED, "the reply is cut short or is not XML")


def _header_text(root: etree._Element, section: str, name: str) -> str | None:
    for namespace in map(namespaces.header, (1, 2)):
        path = f"{tag(SOAP, 'Header')}/{tag(namespace, section)}/{tag(namespace, name)}"
        if text := (root.findtext(path) or "").strip():
            return text[:255]
    return None


def _read_paging(root: etree._Element) -> Paging | None:
    names = ("numero", "totalPaginas", "quantidadeTotalItens")
    texts = [_header_text(root, "paginacao", name) for name in names]
    if any(text and not (text.isascii() and text.isdigit()) for text in texts):
        raise Failure(Cause.GARBLED, "the reply's paging header does not hold whole numbers")
    paging = Paging(*(int(text) if text else None for text in texts))
    return None if paging.pages is None and paging.items is None else paging
