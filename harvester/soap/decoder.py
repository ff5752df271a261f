"""Decodes a reply as its bytes arrive.

Invariants:
- Finished rows leave the tree at once, so memory does not grow with the reply's XML.
- Only `close()` returns rows, and only for a complete document that holds the expected response.
- Any other input raises `Failure`: a cut or foreign reply can never read as "no data".
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache

from lxml import etree

from harvester.datasets.model import Dataset
from harvester.failures import Cause, Failure
from harvester.limits import MAX_REPLY_BYTES, MAX_REPLY_ROWS, MAX_ROW_BYTES
from harvester.records import Block, count_rows
from harvester.soap import namespaces
from harvester.soap.characters import CUT_SHORT, Repairer, Transcoder
from harvester.soap.faults import NO_DATA, read_fault
from harvester.soap.header import Paging, header_text, read_paging
from harvester.soap.namespaces import SOAP, local_name, tag
from harvester.soap.runs import Slicer
from harvester.soap.shapes import ColumnDecoder
from harvester.soap.tables import TABLE_FIELDS, as_lines

FEED_BYTES = 512 * 2**10
# Enough that finding a run is a small share of its cost.
_BATCH_CHARACTERS = 128 * 2**10
# After this many runs that could not be sliced, the rest of a reply goes straight to the parser.
_MOST_FAILED_RUNS = 2


@dataclass
class Reply:
    """A whole reply, decoded."""

    blocks: list[Block] = field(default_factory=list)
    rows: int = 0
    transaction_id: str | None = None
    paging: Paging | None = None
    undeclared: set[str] = field(default_factory=set)
    bad_characters: int = 0  # XML forbids them, so each was replaced
    is_fault: bool = False  # "no data" was said with a fault, so HTTP 500 is in order


class _RowPaths:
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
        self.row_tags = frozenset({tag(messages, self.row), tag(objects, self.row)})
        fields = TABLE_FIELDS if dataset.tabular else dataset.fields
        self.rows = ColumnDecoder(fields, objects, strict=dataset.series is not None)


_row_paths = cache(_RowPaths)


class Method(IntEnum):
    """The quickest way in which rows may be decoded. All give the same records."""

    WALK = 0  # lxml's tree, a row at a time
    COLUMNS = 1  # lxml's tree, a shape at a time
    SLICES = 2  # the text itself, a shape at a time


class ReplyDecoder:
    """Takes one reply's bytes. `encoding` is for a document that does not name its own."""

    def __init__(
        self,
        dataset: Dataset,
        *,
        encoding: str = "utf-8",
        method: Method = Method.SLICES,
        batch_characters: int = _BATCH_CHARACTERS,
    ) -> None:
        self._operation = dataset.operation
        self._paths = paths = _row_paths(dataset)
        self._slicer = Slicer(paths.row, paths.row_tags, paths.rows)
        # A registry's rows are few, seldom alike, and keep their order.
        self._method = method if dataset.series and not dataset.tabular else Method.WALK
        self._is_tabular = dataset.tabular
        self._batch_characters = batch_characters
        self._transcoder, self._repairer = Transcoder(encoding), Repairer()
        self._waiting = ""
        self._failed_runs = 0
        self._is_between_rows = False  # the parser has had nothing since a run was sliced
        self._parser = etree.XMLPullParser(
            events=("start",),
            tag=tag(SOAP, "Envelope"),
            encoding="utf-8",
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
            self._waiting += self._transcoder.decode(piece)
            if len(self._waiting) >= self._batch_characters:
                self._waiting = self._decode(self._waiting)

    def close(self) -> Reply:
        if not self._bytes:
            raise Failure(Cause.GARBLED, "the reply is empty")
        rest = self._decode(self._waiting + self._transcoder.decode(b"", final=True))
        self._parse(rest, final=True)
        try:
            root = self._parser.close()
        except etree.XMLSyntaxError as error:
            raise _malformed(error) from None
        self._advance()
        if root is not self._envelope:
            raise Failure(Cause.GARBLED, f"the reply is <{local_name(root.tag)[:40]}>, not SOAP")
        reply = self._reply
        reply.transaction_id = header_text(root, "messageHeader", "transactionId")
        if (fault := root.find(f"{tag(SOAP, 'Body')}/{tag(SOAP, 'Fault')}")) is not None:
            failure = read_fault(fault)
            failure.transaction_id = failure.transaction_id or reply.transaction_id
            if failure.code == NO_DATA and failure.cause is not Cause.LOGIN:
                return Reply(transaction_id=failure.transaction_id, is_fault=True)
            raise failure
        self._finish_rows(root)
        reply.blocks = list(self._blocks.values())
        if self._is_tabular:  # pages count its lines
            reply.blocks = as_lines(reply.blocks, reply.transaction_id)
            reply.rows = count_rows(reply.blocks)
        reply.bad_characters = self._repairer.repairs
        reply.paging = read_paging(root)
        return reply

    def _count_bytes(self, size: int) -> None:
        self._bytes += size
        if self._bytes > MAX_REPLY_BYTES:
            raise Failure(Cause.TOO_LARGE, f"the reply is over {MAX_REPLY_BYTES >> 20} MB")
        if self._bytes - self._bytes_at_last_row > MAX_ROW_BYTES:
            raise Failure(Cause.TOO_LARGE, f"the reply has {MAX_ROW_BYTES >> 20} MB without a row")

    def _decode(self, text: str) -> str:
        """Returns the end of `text`, if that is better kept for the next run."""
        may_slice = self._method is Method.SLICES and self._failed_runs < _MOST_FAILED_RUNS
        if not may_slice or not (found := self._slicer.find(text)):
            self._parse(text)
            return ""
        start, end = found
        if not self._is_between_rows or text[:start].strip(" \t\r\n"):
            self._parse(text[:start])
        self._take_run(text[start:end])
        return text[end:]

    def _parse(self, text: str, *, final: bool = False) -> None:
        self._is_between_rows = False
        try:
            self._parser.feed(self._repairer.repair(text, final=final))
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
            self._container = self._envelope.find(self._paths.container)
        if self._container is not None:
            self._take_rows(self._container)

    def _take_rows(self, container: etree._Element) -> None:
        """Decodes and removes every child but the last, which the parser may still be filling."""
        if len(container) > 1:
            self._bytes_at_last_row = self._bytes
            self._take_elements(container[:-1])
            del container[:-1]

    def _take_run(self, text: str) -> None:
        container = self._container
        if container is None or not (run := self._slicer.slice(text, container)):
            self._failed_runs += 1
            self._parse(text)
        elif self._is_between_rows or self._is_taken_as_a_row(text[: run.first_row_end], container):
            self._is_between_rows, self._bytes_at_last_row = True, self._bytes
            self._add(run.blocks(self._reply.undeclared))
        else:
            self._parse(text[run.first_row_end :])

    def _is_taken_as_a_row(self, text: str, container: etree._Element) -> bool:
        before = list(container)
        self._parse(text)
        if new := [row for row in container if row not in before]:
            # Emptied, not removed: the parser may be writing the text after it.
            new[0].clear(keep_tail=True)
        return bool(new)

    def _take_elements(self, elements: list[etree._Element]) -> None:
        tags, decoder = self._paths.row_tags, self._paths.rows
        self._strangers.update(local_name(each.tag) for each in elements if each.tag not in tags)
        rows = [each for each in elements if each.tag in tags and len(each)]
        decode = decoder.one_by_one if self._method is Method.WALK else decoder.decode
        self._add(decode(rows, self._reply.undeclared))

    def _add(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._reply.rows += len(block)
            if self._reply.rows > MAX_REPLY_ROWS:
                raise Failure(Cause.TOO_LARGE, f"the reply has over {MAX_REPLY_ROWS:,} rows")
            alike = self._blocks.setdefault(tuple(block.columns), block)
            if alike is not block:
                alike.extend(block)

    def _finish_rows(self, root: etree._Element) -> None:
        paths, transaction = self._paths, self._reply.transaction_id
        responses = root.findall(paths.response)
        if len(responses) != 1:
            message = f"the reply is not a {self._operation}Response"
            raise Failure(Cause.GARBLED, message, transaction_id=transaction)
        if self._container is not None:
            self._take_elements(list(self._container))
        if paths.wrapper:
            others = (child for child in responses[0] if child is not self._container)
            self._strangers.update(local_name(child.tag) for child in others)
        # Rows under another name or namespace must not pass for no rows, or for all of them.
        misplaced = self._strangers & {paths.row, paths.wrapper}
        if misplaced or (self._strangers and not self._reply.rows):
            message = f"the reply holds <{min(self._strangers)[:40]}> where rows were expected"
            raise Failure(Cause.GARBLED, message, transaction_id=transaction)


def _malformed(error: etree.XMLSyntaxError) -> Failure:
    if "depth" in (error.msg or ""):
        return Failure(Cause.TOO_LARGE, "the reply nests too deep")
    # The parser's own message quotes the reply, which may quote the request.
    return Failure(Cause.GARBLED, CUT_SHORT)
