"""What the services have in common: a declaration, a call, and paging."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from harvester.simulator.faults import INVALID_PARAMETERS, NO_DATA, OK, Refusal
from harvester.simulator.market import Market
from harvester.simulator.markup import Tree, render
from harvester.simulator.reply import Dialect, ServedReply, close_envelope, open_envelope
from harvester.simulator.request import Request, Shape
from harvester.simulator.seen import Seen
from harvester.simulator.settings import Settings

Item = TypeVar("Item")

_DEFAULT_PAGE_SIZE = 50
_ROWS_PER_CHUNK = 50


@dataclass(frozen=True, kw_only=True, slots=True)
class Operation:
    """One SOAP operation: its address, the shape of its request, and its answer."""

    name: str
    path: str
    shape: Shape
    answer: Callable[["Call"], ServedReply]
    dialect: Dialect
    wrapper: str | None  # None where the reply is a single object
    row: str
    row_is_message: bool = False  # the row's own tag is in the message's namespace
    request_suffix: str = "Request"
    lone_start_is_a_month: bool = False
    # Where the request keeps what `Seen` reports
    keys: tuple[str, ...] = ()
    kind: str | None = None
    start: str | None = None
    end: str | None = None

    @property
    def version(self) -> int:
        return int(self.path[-1])

    @property
    def request_element(self) -> str:
        return self.name + self.request_suffix

    @property
    def row_tag(self) -> str:
        return f"{self.dialect.message if self.row_is_message else self.dialect.objects}:{self.row}"

    def period(self, request: Request) -> tuple[datetime | None, datetime | None]:
        start, end = (request.moment(path) if path else None for path in (self.start, self.end))
        return start, end

    def describe(self, request: Request, seen: Seen) -> None:
        seen.operation = self.name
        seen.keys = tuple(key for path in self.keys for key in request.texts(path))
        seen.kind = request.text(self.kind) if self.kind else None
        seen.start, seen.end = (at and at.replace(tzinfo=None) for at in self.period(request))
        seen.page, seen.page_size = request.page, request.page_size


@dataclass(slots=True)
class Call:
    """A request that passed the gateway, with the means to answer it."""

    operation: Operation
    request: Request
    market: Market
    settings: Settings
    drawn_fault: str | None
    outcome: str = OK

    def suffers(self, kind: str) -> bool:
        """Whether to spoil the reply in this way; if so, that becomes the call's outcome."""
        if self.drawn_fault == kind:
            self.outcome = kind
        return self.drawn_fault == kind

    def closed_period(self) -> tuple[datetime, datetime]:
        start, end = self.operation.period(self.request)
        if start is None or end is None:
            raise Refusal(INVALID_PARAMETERS, "Informe o início e o fim do período")
        return start, end

    def single(self, row: Tree, paging: Tree | None = None) -> ServedReply:
        return self.reply([self._row(row)], paging)

    def page(self, items: Sequence[Item], to_row: Callable[[Item], Tree]) -> ServedReply:
        """The page asked for. Only its items are turned into rows."""
        shown, paging = self.slice(items)
        chunks = (
            "".join(self._row(to_row(item)) for item in shown[first : first + _ROWS_PER_CHUNK])
            for first in range(0, len(shown), _ROWS_PER_CHUNK)
        )
        return self.reply(chunks, paging)

    def slice(self, items: Sequence[Item]) -> tuple[Sequence[Item], Tree]:
        """The items of the page asked for, and its header."""
        size = self._page_size()
        number = 1 if self.request.page is None else self.request.page
        total = len(items)
        pages = -(-total // size)
        if number < 1:
            raise Refusal(INVALID_PARAMETERS, "A primeira página é a 1")
        if number > 1 and self.suffers("repeat-page"):
            number = 1
        shown = items[(number - 1) * size : number * size]
        if total and self.suffers("endless-pages"):
            shown, pages, total = items[:size], number + 1, (number + 1) * size
        if not shown:
            raise Refusal(NO_DATA)
        paging = {
            "numero": number,
            "quantidadeItens": len(shown),
            "totalPaginas": pages,
            "quantidadeTotalItens": total + 1 if self.suffers("wrong-total") else total,
        }
        return shown, paging

    def reply(self, rows: Iterable[str], paging: Tree | None = None) -> ServedReply:
        operation, dialect = self.operation, self.operation.dialect
        names = filter(None, (f"{operation.name}Response", operation.wrapper))
        tags = [f"{dialect.message}:{name}" for name in names]
        opening = "".join(f"<{tag}>" for tag in tags)
        comment = "<!--lista simulada-->" if dialect.has_comments else ""
        return ServedReply(
            head=open_envelope(dialect, operation.version, paging) + opening + comment,
            rows=rows,
            tail="".join(f"</{tag}>" for tag in reversed(tags)) + close_envelope(dialect),
            row_end=f"</{operation.row_tag}>",
            escapes_accents=dialect.escapes_accents,
        )

    def _page_size(self) -> int:
        size = _DEFAULT_PAGE_SIZE if self.request.page_size is None else self.request.page_size
        if not 1 <= size <= (self.settings.page_refused_above or size):
            raise Refusal(INVALID_PARAMETERS, "quantidadeItens fora do permitido")
        return min(size, self.settings.page_cap or size)

    def _row(self, row: Tree) -> str:
        tag = self.operation.row_tag
        return f"<{tag}>{render(row, self.operation.dialect.objects)}</{tag}>"
