from datetime import datetime

import pytest

from tests.support.site import clock_at, codes, hours, job

YEAR = {"start": "2023-01-01", "end": "2023-12-31"}
SERVERS = {
    "allows-a-year": ({}, 1),
    "refuses": ({"max_days": 31}, 15),
    "says-no-data": ({"max_days": 31, "too_long": "no-data"}, 15),
    "allows-six-months": ({"max_days": 184, "too_long": "no-data"}, 4),
    "cuts-the-tail": ({"max_rows": 2000}, 7),
    "cuts-the-head": ({"max_rows": 2000, "cut_end": "head"}, 7),
}


def set_up(site, points, knobs, **http):
    for name, value in knobs.items():
        setattr(site.sim.settings, name, value)
    return site.configure(job(**YEAR, points=points), http={"concurrency": 1, **http})


@pytest.mark.parametrize(("knobs", "requests_a_year"), SERVERS.values(), ids=SERVERS)
def test_shards_are_the_same_whatever_the_server_allows(site, knobs, requests_a_year):
    site.configure(job(**YEAR, points=codes(6), window_months=1), output="monthly").harvest()
    monthly = site.shards()
    summary = set_up(site, codes(6), knobs).harvest()
    assert summary.complete
    assert site.shards() == monthly
    assert summary.requests <= 6 * requests_a_year


def test_a_limit_is_remembered_and_tried_again_after_a_week(site):
    set_up(site, codes(3), {"max_days": 31}).harvest(clock_at("2025-01-01"))
    assert set_up(site, codes(4), {"max_days": None}).harvest(clock_at("2025-01-07")).requests == 12
    assert set_up(site, codes(5), {}).harvest(clock_at("2025-01-09")).requests == 1


def test_a_time_out_shortens_the_window_at_once(site):
    knobs = {"max_days": 184, "too_long": "stall"}
    assert set_up(site, ["P1"], knobs, timeout_seconds=2).harvest().complete
    assert site.periods().count(("2023-01-01", "2023-12-31")) == 1
    assert site.starts() == hours(**dict(zip(("first", "last"), YEAR.values(), strict=True)))


def test_last_runs_proof_does_not_vouch_for_todays_no_data(site):
    set_up(site, ["P1"], {}).harvest()
    set_up(site, ["P1", "P2"], {"max_days": 31, "too_long": "no-data"}).harvest()
    assert len(site.starts(ponto_medicao_codigo="P2")) == 8760


def test_a_cut_between_the_subtypes_of_the_last_hour_is_noticed(site):
    set_up(site, ["P1"], {"two_subtypes": {"P1"}, "max_rows": 2 * 8760 - 1}).harvest()
    assert len(site.starts()) == 2 * 8760


def test_late_empty_and_bad_points_do_not_shrink_the_window_for_all(site):
    late = {code: datetime.fromisoformat("2023-06-15T10:00") for code in ("L1", "L2", "L3")}
    begins = {**late, "EMPTY": datetime.fromisoformat("2030-01-01")}
    knobs = {"begins": begins, "refused_keys": {"BAD": "3006"}}
    summary = set_up(site, ["BAD", *begins, *codes(4)], knobs).harvest()
    assert [problem.count for problem in summary.failures] == [12]
    assert site.starts(ponto_medicao_codigo="L2") == hours("2023-06-15", "2023-12-31")[10:]
    assert [sum(seen.keys == (code,) for seen in site.asked()) for code in codes(4)] == [1] * 4
    assert site.harvest().rows == 0
    assert {seen.keys for seen in site.asked()} == {("BAD",)}


def test_one_bad_month_fails_alone(site):
    site.sim.settings.script = lambda s: "3007" if s.start.month <= 5 <= s.end.month else None
    summary = set_up(site, codes(4), {}).harvest()
    assert [problem.count for problem in summary.failures] == [4]
    assert len(site.shards()) == 4 * 11
    site.sim.settings.script = None
    assert set_up(site, codes(5), {}).harvest().requests == 4 + 1


def test_sparse_results_go_a_month_at_a_time(site):
    filtered = job(**YEAR, points=["P1"], status_medida="hif", window_months=12)
    assert (
        site.configure(filtered, job("medida_faltante", **YEAR, meters=["P1P"])).harvest().complete
    )
    assert len(site.asked()) == 24
    assert {record["status"] for record in site.records()} == {"HIF"}
