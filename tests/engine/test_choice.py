"""Which of an event's tables a job takes, and what they are called."""

from types import SimpleNamespace

import pytest

from harvester.datasets.request import KeyKind
from harvester.datasets.settlement import RELATORIO, RESULTADO_RELATORIO, table_of
from harvester.engine.plan.choice import Choice

SELECTORS = {each.name: each for each in RESULTADO_RELATORIO.selectors}


def report(number, name, *tables, event="1"):
    listed = [{"id": f"{number}{place}", "nome": each} for place, each in enumerate(tables)]
    return {"evento_contabil_codigo": event, "id": str(number), "nome": name, "quadros": listed}


def keys(*reports):
    return [found.code for found in RELATORIO.find(reports)]


def test_a_new_id_keeps_the_key_so_no_line_is_stored_twice():
    assert keys(report(8, "SUM001", "Q1")) == keys(report(114, "SUM001", "Q1")) == ["1_SUM001_Q1"]


def test_namesakes_are_all_fetched_and_a_repeated_entry_once():
    old, new = report(8, "SUM001", "Q_1", "Q_1"), report(114, "SUM001", "Q_1")
    found = keys(new, old, new)
    assert len(set(found)) == 3
    assert list(map(table_of, found)) == ["SUM001/Q-1", "SUM001/Q-1-81", "SUM001/Q-1"]


@pytest.mark.parametrize(
    ("wanted", "taken", "unknown"),
    [
        ({"reports": ("sum001",)}, ["1_SUM001_Q1", "1_SUM001_Q10"], []),
        ({"reports": ("SUM001",), "tables": ("Q1",)}, ["1_SUM001_Q1"], []),
        ({"reports": ("SUM001",), "tables": ("81", "Q7")}, ["1_SUM001_Q10"], ["lists: Q1, Q10"]),
        ({"reports": ("8",)}, [], ["lists: SUM001, SUM001 B"]),
    ],
)
def test_names_match_whole_and_only_tables_go_by_id(wanted, taken, unknown):
    job = SimpleNamespace(selection=[(SELECTORS[key], names) for key, names in wanted.items()])
    choice = Choice(job, KeyKind.TABLES)
    finds = RELATORIO.find([report(8, "SUM001", "Q1", "Q10"), report(9, "SUM001 B", "Q7")])
    assert [found.code for found in [*finds] * 2 if choice.takes(found)] == taken  # each once
    assert [each.message.partition("CCEE ")[2] for each in choice.unknown_names()] == unknown
