"""Every page or nothing, with no server."""

from types import SimpleNamespace

import pytest

from harvester.config.model import Http
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.engine.fetch.pagination import Paginator
from harvester.failures import Cause, Failure
from harvester.limits import MAX_PAGES
from harvester.periods import ALWAYS
from harvester.records import Block
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Query
from harvester.soap.header import Paging

POINTS = [f"P{number:02}" for number in range(14)]


async def listed(answer):
    """`answer` gives the codes and the paging for a page's number, and for the try."""
    dataset, firsts = DATASETS["ponto_medicao"], []

    async def call(query, tentative):
        firsts.extend([query] * (query.page.number == 1))
        codes, paging = answer(query.page.number, len(firsts))
        blocks = [Block.of([{"codigo": code} for code in codes])] if codes else []
        return Reply(blocks, len(codes), paging=paging)

    paginator = Paginator(dataset, SimpleNamespace(call=call, http=Http()))
    result = await paginator.fetch(Query(Folder.plain(dataset), "1", ("1",), ALWAYS))
    return [code for block in result.blocks for code in block.columns["codigo"]]


def page(number, **paging):
    return POINTS[7 * number - 7 : 7 * number], Paging(number, 2, 14)._replace(**paging)


def repeating(number):
    return (POINTS[6:13], Paging(2, 2, 14)) if number == 2 else page(1)


FAULTS = {
    "a row in place of another": (repeating, "repeats rows"),
    "the first page again": (lambda _: page(1), "repeats rows"),
    "a wrong total on every page": (lambda n: page(n, items=15), "15 rows were announced"),
    "a total that changes": (lambda n: page(n, items=13 + n), "changed between pages"),
    "a count of pages that changes": (lambda n: page(n, pages=1 + n), "number of pages changed"),
    "an empty page": (lambda n: page(n) if n == 1 else ([], Paging(2, 2, 14)), "changed between"),
    "a full page with no count": (lambda _: (list(map(str, range(500))), None), "no count"),
}


@pytest.mark.parametrize(("spoilt", "message"), FAULTS.values(), ids=FAULTS)
async def test_a_listing_that_does_not_add_up_restarts_and_then_fails(spoilt, message):
    assert await listed(lambda n, tries: spoilt(n) if tries == 1 else page(n)) == POINTS
    with pytest.raises(Failure, match=message):
        await listed(lambda n, _: spoilt(n))


async def test_pages_are_counted_from_the_total_where_they_are_not_given():
    assert await listed(lambda n, _: page(n, pages=None)) == POINTS


async def test_too_many_pages_are_refused_at_once():
    with pytest.raises(Failure) as raised:
        await listed(lambda n, _: page(n, pages=MAX_PAGES + 1))
    assert raised.value.cause is Cause.TOO_LARGE
