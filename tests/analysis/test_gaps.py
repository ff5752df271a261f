import shutil
from datetime import date

import pytest

from harvester.analysis.hourly.gaps import find_gaps
from harvester.analysis.selection import Selection
from harvester.datasets.request import KeyKind
from harvester.errors import ConfigError, StoreError
from tests.analysis.stores import HIF, ONLY_HIF, Store, rows, span, timestamp


def gaps(store, now=None, **chosen):
    return [
        (gap.kind, gap.reason, f"{gap.first:%m-%d %H}", f"{gap.last:%m-%d %H}", gap.hours)
        for point in find_gaps(store.root, None, Selection(**chosen), now)
        for gap in point.gaps
    ]


@pytest.mark.parametrize("compression", ["none", "gzip"])
def test_each_kind_is_told_apart_and_ranges_join_across_months(tmp_path, compression):
    store = Store(tmp_path, compression=compression)
    store.want("P1", span("2024-01-30", "2024-02-03"))
    unreadable = {"consumo_ativo": None, "consumo_ativo_texto": "NaN"}
    statuses = {n: {"status": s} for n, s in enumerate(["HE", "HR", "HCI", "HEE", "NEW"], 30)}
    changes = {2: None, 3: None, 23: HIF, 24: HIF, 40: unreadable, **statuses}
    store.fill("P1", "2024-01-31", "2024-02-01", changes)
    store.fail("P1", span("2024-02-03"))
    assert gaps(store) == [
        ("not_fetched", None, "01-30 00", "01-30 23", 24),
        ("absent", None, "01-31 02", "01-31 03", 2),
        ("missing", "HIF", "01-31 23", "02-01 00", 2),
        ("doubtful", "HCI", "02-01 08", "02-01 08", 1),
        ("doubtful", "HEE", "02-01 09", "02-01 09", 1),
        ("doubtful", "unknown_status", "02-01 10", "02-01 10", 1),
        ("doubtful", "not_a_number", "02-01 16", "02-01 16", 1),
        ("not_fetched", None, "02-02 00", "02-02 23", 24),
        ("not_fetched", "request_refused", "02-03 00", "02-03 23", 24),
    ]


def test_two_sub_tipos_are_one_hour_as_bad_as_the_worse(store):
    both = rows("2024-01-01", changes={5: HIF}) + rows("2024-01-01", None, {9: HIF}, sub_tipo="B")
    store.put("P1", span("2024-01-01"), both)
    [point] = find_gaps(store.root, None, Selection())
    assert point.hours == {
        "good": 22,
        "doubtful": 0,
        "missing": 2,
        "absent": 0,
        "not_fetched": 0,
        "outside": 0,
    }


def test_an_inspected_reading_fills_an_hour_that_was_not_collected(store):
    inspected = rows("2024-01-01", tipo_medicao="INSPECAO")[:1]
    store.put("P1", span("2024-01-01"), rows("2024-01-01", changes={0: HIF}) + inspected)
    assert gaps(store) == []


def test_a_point_that_was_only_wanted_has_no_gap_between_its_jobs(store):
    store.want("P1", span("2024-01-01"))
    store.want("P1", span("2024-03-01"))
    assert [gap[2] for gap in gaps(store)] == ["01-01 00", "03-01 00"]


def test_a_failed_refresh_does_not_hide_what_is_known(store):
    store.fill("P1", "2024-01-01", changes={1: None})
    store.fail("P1", span("2024-01-01"))
    assert gaps(store) == [("absent", None, "01-01 01", "01-01 01", 1)]


def test_hours_that_had_not_ended_are_not_absent(store):
    day = span("2024-01-01")
    store.want("P1", day)
    store.put("P1", day, rows("2024-01-01")[:10], fetched_at=timestamp("2024-01-01T10:30"))
    now = timestamp("2024-01-01T13:30")
    assert gaps(store, now) == [("not_fetched", None, "01-01 10", "01-01 12", 3)]


def test_stored_hours_count_without_a_ledger(store):
    store.fill("P1", "2024-01-31")
    store.fill("P1", "2024-03-01")
    shutil.rmtree(store.root / "_state/accounts")
    assert gaps(store) == [("not_fetched", None, "02-01 00", "02-29 23", 29 * 24)]


def test_a_lost_shard_is_not_blamed_on_ccee(store):
    store.want("P1", span("2024-01-31", "2024-02-01"))
    store.fill("P1", "2024-01-31")
    store.put("P1", span("2024-02-01"), [])
    shard = store.root / "medida_final/mes=2024-01/P1.ndjson"
    expected = [("not_fetched", "shard_damaged"), ("absent", None)]
    shard.write_text(shard.read_text().splitlines(keepends=True)[0])
    assert [gap[:2] for gap in gaps(store)] == expected
    shard.unlink()
    assert [gap[:2] for gap in gaps(store)] == expected


def test_a_code_with_no_data_is_a_gap_only_while_a_job_wants_it(store):
    store.put("TYP0", span("2024-01-01"), [])
    assert gaps(store) == []
    store.want("TYP0", span("2024-01-01"))
    assert [gap[0] for gap in gaps(store)] == ["absent"]


@pytest.mark.parametrize("content", ['{"cut', "[1]\n", '{"intervalo_inicio":"soon"}\n'])
def test_a_damaged_shard_is_named(store, content):
    store.fill("P1", "2024-01-01")
    (store.root / "medida_final/mes=2024-01/P1.ndjson").write_text(content)
    with pytest.raises(StoreError, match=r"P1\.ndjson.*verify"):
        gaps(store)


def test_dates_override_what_the_jobs_want(store):
    store.want("P1", span("2024-01-01", "2024-01-02"))
    store.fill("P1", "2024-01-01", "2024-01-02", {0: HIF})
    chosen = gaps(store, start=date(2024, 1, 2), end=date(2024, 1, 3))
    assert chosen == [("not_fetched", None, "01-03 00", "01-03 23", 24)]
    assert gaps(store, start=date(2024, 5, 1)) == []


@pytest.mark.parametrize(
    ("wanted_until", "unplanned", "absent"),
    [("2024-03-01", False, 25), ("2024-02-29", False, 1), (None, False, 1), (None, True, 25)],
    ids=["still wanted", "its job ended", "left the jobs", "not listed yet"],
)
def test_hours_before_a_point_joined_or_after_it_left_are_outside(
    store, wanted_until, unplanned, absent
):
    if wanted_until:
        store.want("P1", span("2024-01-31", wanted_until))
    store.note("unplanned.medida_final", unplanned)
    readings = rows("2024-02-01", "2024-02-29", {0: None, 5: None})
    store.put("P1", span("2024-01-31", "2024-03-01"), readings)
    [point] = find_gaps(store.root, None, Selection())
    assert (point.hours["absent"], point.hours["outside"]) == (absent, 50 - absent)
    assert sum(gap.hours for gap in point.gaps) == absent


def test_the_first_reading_is_found_beyond_the_chosen_days(store):
    store.want("P1", span("2024-01-31", "2024-03-01"))
    store.put("P1", span("2024-01-31", "2024-03-01"), rows("2024-01-31") + rows("2024-03-01"))
    store.want("P2", span("2024-01-31", "2024-03-01"))
    store.put("P2", span("2024-01-31", "2024-03-01"), rows("2024-03-01"))
    found = find_gaps(store.root, None, Selection((), date(2024, 2, 1), date(2024, 2, 1)))
    assert [(p.hours["absent"], p.hours["outside"]) for p in found] == [(24, 0), (0, 24)]


def test_hours_never_asked_for_or_sent_as_missing_are_not_outside(store):
    store.want("P1", span("2024-01-01", "2024-01-02"))
    store.fill("P1", "2024-01-02", changes={0: HIF})
    assert [(gap[0], gap[-1]) for gap in gaps(store)] == [("not_fetched", 24), ("missing", 1)]


def test_a_former_client_is_no_gap_in_later_months_unless_named(store):
    store.fill("FORMER", "2024-01-31")
    store.want("P1", span("2024-02-01"))
    store.fill("P1", "2024-02-01")
    day = {"start": date(2024, 2, 1), "end": date(2024, 2, 1)}
    assert gaps(store, **day) == []
    assert [gap[0] for gap in gaps(store, points=("FORMER",), **day)] == ["not_fetched"]


def test_a_sparse_folder_has_no_gaps_to_find(store):
    store.put("P1", span("2024-01-01"), rows("2024-01-01", **HIF)[:1], ONLY_HIF)
    assert gaps(store) == []
    with pytest.raises(ConfigError, match="every hour"):
        find_gaps(store.root, "only_hif", Selection())


@pytest.mark.parametrize(
    ("typed", "chosen"),
    [
        (["a1, B2,"], {"A1", "B2"}),
        (["A1", "B2"], {"A1", "B2"}),
        (["C13,8KV"], {"C13,8KV"}),
        (["A1,C13,8KV,C13"], {"A1", "C13,8KV", "C13"}),
    ],
)
def test_commas_separate_codes_unless_a_code_holds_them(typed, chosen):
    known = {"A1", "B2", "C13", "C13,8KV"}
    assert Selection(tuple(typed)).keys_among(known, KeyKind.POINTS) == chosen


def test_a_point_stands_for_its_meters():
    assert Selection(("A1",)).keys_among({"A1P", "A1R", "B2P"}, KeyKind.METERS) == {"A1P", "A1R"}


def test_an_unknown_point_suggests_the_nearest():
    with pytest.raises(ConfigError, match="Did you mean 'PONTO01'"):
        Selection(("PONTO1",)).keys_among({"PONTO01"}, KeyKind.POINTS)
