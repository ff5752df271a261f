"""Replies that lose rows in ways that the simulator has no knob for."""

from datetime import date
from types import SimpleNamespace

import pytest

from harvester.config.model import Http
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.engine.fetch.frontier import Frontier
from harvester.engine.fetch.pagination import Paginator
from harvester.engine.fetch.window_size import WindowSize
from harvester.engine.fetch.windows import WindowSplitter
from harvester.periods import Span
from harvester.records import Block
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Query
from harvester.soap.header import Paging
from tests.support.site import hours

HALF_YEAR = Span(date(2023, 1, 1), date(2023, 6, 30))


def hours_of(span):
    return hours(str(span.first), str(span.last))


async def walk(name, answer):
    """The records that get delivered, when `answer` gives each query's rows and paging."""
    dataset, delivered = DATASETS[name], []

    async def call(query, tentative):
        rows, paging = answer(query)
        return Reply([Block.of(rows)], len(rows), paging=paging)

    async def ask(span, tentative=False, like=None):
        return await paginator.fetch(Query(Folder.plain(dataset), "1", ("K",), span))

    async def deliver(span, answer):
        wanted = set(hours_of(span))
        records = (record for block in answer.blocks for record in block.records())
        delivered.extend(record for record in records if record["intervalo_inicio"] in wanted)

    async def fail(_, failure):
        raise failure

    paginator = Paginator(dataset, SimpleNamespace(call=call, http=Http()))
    errand = SimpleNamespace(keys=("K",), blank=(), ask=ask, deliver=deliver, fail=fail)
    await WindowSplitter(errand, dataset.series, WindowSize(12), Frontier()).run(HALF_YEAR)
    return delivered


@pytest.mark.parametrize("kept", [slice(2000), slice(-2000, None)])
async def test_a_cut_that_takes_a_whole_subtype_is_noticed(kept):
    def one_subtype_after_another(query):
        rows = [
            {"periodo_fim": at, "sub_tipo": kind} for kind in "LB" for at in hours_of(query.span)
        ]
        return rows[kept], None

    records = await walk("medida_final", one_subtype_after_another)
    assert sorted(record["intervalo_inicio"] for record in records) == sorted(
        hours_of(HALF_YEAR) * 2
    )


async def test_a_count_that_agrees_does_not_vouch_for_the_period():
    def counted_after_the_cut(query):
        rows = [{"vigencia_inicio": at} for at in hours_of(query.span)[:2000]]
        return rows, Paging(1, 1, len(rows))

    records = await walk("pld_horario", counted_after_the_cut)
    assert sorted(record["intervalo_inicio"] for record in records) == hours_of(HALF_YEAR)
