"""Replies that hold rows which were not asked for."""

from datetime import date
from types import SimpleNamespace

import pytest

from harvester.config.model import Http
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.engine.fetch.pagination import Paginator
from harvester.failures import Failure
from harvester.periods import Span
from harvester.soap.envelope import Query
from tests.support.replies import decode, hour, measurements

GOOD, NEXT_MIDNIGHT = hour(), hour("2024-02-01T00:00:00-03:00")
FOREIGN, FAR = hour(point="P2"), hour("2023-06-01T00:00:00-03:00")
FAR_LATER = hour("2024-06-01T00:00:00-03:00")


async def starts_from(*replies):
    """The last reply repeats for ever."""
    waiting = list(replies)

    async def call(*_, **__):
        return decode(measurements(waiting.pop(0) if len(waiting) > 1 else waiting[0]))

    dataset = DATASETS["medida_final"]
    query = Query(Folder.plain(dataset), "1", ("P1",), Span(date(2024, 1, 1), date(2024, 1, 31)))
    answer = await Paginator(dataset, SimpleNamespace(call=call, http=Http())).fetch(query)
    return [start for block in answer.blocks for start in block.column("intervalo_inicio")]


@pytest.mark.parametrize(
    "replies",
    [
        [GOOD + NEXT_MIDNIGHT, ""],
        [GOOD + FOREIGN + FAR],
        [FOREIGN, GOOD],
        [FAR, FAR, GOOD],
        [hour("2024-01-05T00:00:00-03:00") + FOREIGN, GOOD],
        [hour("2023-12-31T24:00:00")],
    ],
)
async def test_only_what_was_asked_for_is_kept(replies):
    assert await starts_from(*replies) == ["2024-01-01T00:00:00-03:00"]


@pytest.mark.parametrize("reply", [FOREIGN, FAR, FAR_LATER, GOOD + hour("yesterday")])
async def test_wrong_rows_never_pass_for_no_data(reply):
    with pytest.raises(Failure, match="the replies hold"):
        await starts_from(reply)
