"""Gets the whole answer to one query: every page, counted and checked, or nothing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from harvester.client.account import AccountClient
from harvester.client.service import ServiceClient
from harvester.concurrency import FirstAlone, for_each
from harvester.config.listings import as_denied_listing
from harvester.datasets.model import Dataset
from harvester.engine.fetch.normalize import Normalized, normalize
from harvester.failures import Cause, Failure
from harvester.limits import MAX_LISTING_ROWS, MAX_PAGES
from harvester.log import log
from harvester.periods import Span
from harvester.records import LINE, Block, count_rows
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Page, Query

# Some services want fewer than 100, and 50 is CCEE's default.
PAGE_SIZES = (500, 99, 50)
_LISTING_TRIES = 4
_MAX_LOGGED_NAMES = 200

PageObserver = Callable[[list[Block]], None]


@dataclass
class QueryResult:
    """Every row that one query got, by key."""

    by_key: dict[str, list[Block]] = field(default_factory=dict)
    transaction_id: str | None = None
    profiles: tuple[str, ...] = ()  # the one that got the rows, or all that got none
    passed_over: tuple[str, ...] = ()  # were refused, and need not answer for this key
    withheld: Span | None = None  # days whose rows exist, and that no request would get

    @classmethod
    def joined(cls, parts: Sequence["QueryResult"]) -> "QueryResult":
        whole = replace(max(parts, key=lambda part: part.rows), by_key={})
        for part in parts:
            for key, blocks in part.by_key.items():
                whole.by_key.setdefault(key, []).extend(blocks)
        return whole

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.by_key.values() for block in blocks]

    @property
    def rows(self) -> int:
        return count_rows(self.blocks)


class Paginator:
    """Asks one dataset's questions, and remembers the page size that its service takes."""

    def __init__(self, dataset: Dataset, service: ServiceClient) -> None:
        self.dataset = dataset
        self.service = service
        self._size = PAGE_SIZES[0]
        self._size_is_proven = False
        self._first_page = FirstAlone()
        self._logged_names: set[str] = set()

    async def fetch(
        self, query: Query, *, tentative: bool = False, on_page: PageObserver | None = None
    ) -> QueryResult:
        if not self.dataset.paged:
            reply, normalized = await self.page(query, tentative)
            return QueryResult(normalized.by_key, reply.transaction_id)
        tries = 0
        while True:
            try:
                return await _PagedRead(self, tentative, on_page).read(query)
            except Failure as failure:
                if failure.cause is Cause.REFUSED and query.folder.key.is_internal:
                    return QueryResult()
                tries += 1
                if failure.cause is not Cause.PAGING or tries == _LISTING_TRIES:
                    raise as_denied_listing(failure, self.dataset) from None
                log.info("listing_restarted", dataset=self.dataset.name, reason=failure.message)

    async def first_page(self, query: Query, tentative: bool) -> tuple[int, Reply, Normalized]:
        """The very first goes alone, so that the others start with a size that works."""
        async with self._first_page:
            return await self._largest_first_page(query, tentative)

    async def _largest_first_page(
        self, query: Query, tentative: bool
    ) -> tuple[int, Reply, Normalized]:
        size = self._size
        while True:
            try:
                reply, normalized = await self.page(replace(query, page=Page(1, size)), tentative)
            except Failure as failure:
                smaller = [other for other in PAGE_SIZES if other < size]
                proven = self._size_is_proven and size <= self._size
                is_refusal = failure.cause in (Cause.REFUSED, Cause.DENIED)
                if not is_refusal or proven or not smaller:
                    raise
                size = smaller[0]
            else:
                if not self._size_is_proven:
                    self._size, self._size_is_proven = size, reply.rows > 0
                return size, reply, normalized

    async def page(self, query: Query, tentative: bool) -> tuple[Reply, Normalized]:
        """Stray rows may stand where the right ones should be, so such a reply must repeat."""
        previous = None
        for _ in range(max(2, self.service.http.max_attempts)):
            reply = await self.service.call(query, tentative=tentative)
            normalized = normalize(reply.blocks, query)
            counts = normalized.kept, normalized.strays
            repeated, previous = counts == previous, counts
            if not normalized.undated and (not normalized.strays or (repeated and normalized.kept)):
                self._log_undeclared(reply)
                return reply, normalized
        problem = (
            "rows with no valid time" if normalized.undated else "rows that were not asked for"
        )
        raise Failure(Cause.GARBLED, f"the replies hold {problem}", None, reply.transaction_id)

    def _log_undeclared(self, reply: Reply) -> None:
        for name in sorted(reply.undeclared - self._logged_names):
            if len(self._logged_names) < _MAX_LOGGED_NAMES:
                self._logged_names.add(name)
                log.warning("undeclared_field_kept", dataset=self.dataset.name, field=name)


class Paginators(dict[Dataset, Paginator]):
    """One account's, made as they are needed."""

    def __init__(self, client: AccountClient) -> None:
        super().__init__()
        self._client = client

    def __missing__(self, dataset: Dataset) -> Paginator:
        return self.setdefault(dataset, Paginator(dataset, self._client.service(dataset.service)))


class _PagedRead:
    """One try at reading every page."""

    def __init__(self, paginator: Paginator, tentative: bool, on_page: PageObserver | None) -> None:
        self._paginator = paginator
        self._tentative = tentative
        self._on_page = on_page
        self._answer = QueryResult()
        self._pages: dict[int, Normalized] = {}
        self._rows = 0
        self._hashes: set[int] = set()

    async def read(self, query: Query) -> QueryResult:
        size, first, normalized = await self._paginator.first_page(query, self._tentative)
        self._answer.transaction_id = first.transaction_id
        pages, items = self._totals(first, size)
        self._take(1, first, normalized)

        async def read_page(number: int) -> None:
            # The first page's arrival showed that the request is not too much for the service.
            reply, normalized = await self._paginator.page(
                replace(query, page=Page(number, size)), False
            )
            if not reply.rows or self._totals(reply, size)[1] != items:
                raise _inconsistent("the listing changed between pages", reply)
            if reply.paging and reply.paging.pages not in (None, pages):
                raise _inconsistent("the number of pages changed between pages", reply)
            self._take(number, reply, normalized)

        limit = min(pages - 1, self._paginator.service.http.concurrency)
        await for_each(range(2, pages + 1), read_page, limit)
        self._join_pages()
        if items is not None and items not in (self._rows, self._answer.rows):
            raise _inconsistent(f"{items:,} rows were announced and {self._rows:,} came", first)
        return self._answer

    def _totals(self, reply: Reply, size: int) -> tuple[int, int | None]:
        if reply.paging is None:
            if reply.rows == size:
                raise _inconsistent("a full page came with no count of the pages", reply)
            return 1, None
        _, pages, items = reply.paging
        if pages is None:
            pages = math.ceil((items or 0) / max(reply.rows, 1))
        if pages > MAX_PAGES or (items or 0) > MAX_LISTING_ROWS:
            raise _too_large(reply)
        return max(pages, 1), items

    def _take(self, number: int, reply: Reply, normalized: Normalized) -> None:
        # A copy on another page stands where some other row should be.
        lines = (line for block in reply.blocks for line in block.lines())
        hashes = set() if self._paginator.dataset.may_repeat else set(map(hash, lines))
        misnumbered = reply.rows and reply.paging and reply.paging.number not in (None, number)
        if misnumbered or not hashes.isdisjoint(self._hashes):
            raise _inconsistent(f"page {number} repeats rows of another page", reply)
        self._hashes |= hashes
        self._rows += reply.rows
        if self._rows > MAX_LISTING_ROWS:
            raise _too_large(reply)
        self._pages[number] = normalized
        if self._on_page:
            for blocks in normalized.by_key.values():
                self._on_page(blocks)

    def _join_pages(self) -> None:
        """In their order, whichever came first. Each page numbers a table's lines from 1."""
        before = 0
        for _, page in sorted(self._pages.items()):
            for key, blocks in page.by_key.items():
                self._answer.by_key.setdefault(key, []).extend(blocks)
                for block in blocks if self._paginator.dataset.tabular else ():
                    block.columns[LINE] = [before + line for line in block.columns[LINE]]
            before += page.kept


def _inconsistent(message: str, reply: Reply) -> Failure:
    return Failure(Cause.PAGING, message, transaction_id=reply.transaction_id)


def _too_large(reply: Reply) -> Failure:
    message = f"the listing is over the limit of {MAX_PAGES:,} pages or {MAX_LISTING_ROWS:,} rows"
    return Failure(Cause.TOO_LARGE, message, transaction_id=reply.transaction_id)
