"""Shard merging against a dictionary that plays the store."""

from datetime import date

import orjson
from hypothesis import given
from hypothesis import strategies as st

from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.periods import Span
from harvester.records import Block
from harvester.store.merge import merge
from harvester.store.rows import rows_of

DENSE = Folder.plain(DATASETS["medida_final"])
SPARSE = Folder("hif", DENSE.dataset, DENSE.kind, (("status_medida", "HIF"),))

days = st.integers(1, 5)
rows = st.dictionaries(st.tuples(days, st.sampled_from("LB")), st.sampled_from([0.0, 1.5]))
fetches = st.lists(st.tuples(st.tuples(days, days).map(sorted), rows), max_size=5)


def record(slot, kwh):
    start = f"2024-01-0{slot[0]}T00:00:00-03:00"
    return {"intervalo_inicio": start, "perfil": "1", "sub_tipo": slot[1], "consumo_ativo": kwh}


@given(st.sampled_from([DENSE, SPARSE]), fetches)
def test_a_fetch_replaces_its_range_and_reports_each_change(folder, fetches):
    shard, model = [], {}
    for (first, last), sent in fetches:
        sent = {slot: kwh for slot, kwh in sent.items() if first <= slot[0] <= last}
        gone = {slot for slot in model if folder.sparse and first <= slot[0] <= last} - {*sent}
        changed = gone | {slot for slot in sent if model.get(slot, sent[slot]) != sent[slot]}
        expected = [
            (record(slot, model[slot]), record(slot, sent[slot]) if slot in sent else None)
            for slot in sorted(changed)
        ]
        model = {slot: kwh for slot, kwh in (model | sent).items() if slot not in gone}

        twice = [Block.of([record(*row) for row in sent.items()])] * 2 if sent else []
        span = Span(date(2024, 1, first), date(2024, 1, last))
        merged = merge(folder, span, shard, rows_of(folder, twice).lines)
        shard = merged.lines
        assert list(map(orjson.loads, shard)) == [record(*row) for row in sorted(model.items())]
        assert [(old, new) for old, new, _ in merged.changes] == expected
