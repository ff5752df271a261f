"""Nothing is believed for ever."""

from collections import Counter
from datetime import date

import pytest

from harvester.config.model import Scope
from harvester.errors import ConfigError
from harvester.periods import Span
from harvester.store.freshness import Fetch, Recheck
from tests.support.model import Day, days
from tests.support.office import moment
from tests.support.site import codes, hours, job

NOW = moment("2024-06-01T06:00")
DAY = 86_400
ALWAYS_OURS = ("1001", days("2023-01-01"))


def with_points(office, names, *jobs, **sections):
    for code in names:
        office.ccee.add_point(code, ALWAYS_OURS, until="2024-12-31")
    return office.configure(*jobs, **sections)


def test_rechecks_are_spread_over_the_cycle_and_none_waits_longer():
    year = Span(date(2023, 1, 1), date(2023, 1, 31))
    recheck, load = Recheck(90), Counter()
    for code in codes(900):
        at = NOW
        for _ in range(4):
            due = recheck.due_at("medida_final", code, Fetch.of(year, at, ["1"], has_rows=True))
            assert 30 * DAY <= due - at <= 90 * DAY
            at = NOW + (day := -((NOW - due) // DAY)) * DAY
            load[day // 10] += 1
    assert max(load[n] for n in range(27)) < 2.4 * 100
    assert all(70 < load[n] < 130 for n in range(10, 27))


def test_a_resettlement_and_a_false_no_data_are_healed_within_the_cycle(office):
    with_points(office, ["P1"], job(points=["P1", "P2"])).harvest(NOW)
    office.ccee.points["P1"].published[date(2024, 1, 5)] = Day(2)
    office.ccee.add_point("P2", ALWAYS_OURS, until="2024-12-31")
    assert office.harvest(NOW + 29 * DAY).requests == 0
    assert office.harvest(NOW + 90 * DAY).requests == 2
    assert (len(office.starts()), len(office.revisions())) == (2 * 744, 24)
    assert office.harvest(NOW + 91 * DAY).requests == 0


def test_a_later_answer_for_the_days_beside_it_does_not_put_off_a_recheck(office):
    with_points(office, ["P1"], job(end="2024-01-15", points=["P1"])).harvest(NOW)
    first_half = Fetch.of(days("2024-01-01", "2024-01-15"), NOW, ["1001"], has_rows=True)
    due = Recheck(90).due_at("medida_final", "P1", first_half)
    office.configure(job(points=["P1"])).harvest(due - DAY)
    office.ccee.points["P1"].published[date(2024, 1, 5)] = Day(2)
    office.harvest(due + DAY)
    assert len(office.revisions()) == 24


def test_rechecks_come_after_all_other_work(office):
    old = job(points=codes(3))
    with_points(office, codes(9), old).harvest(NOW)
    office.configure(old, job(start="2024-08-01", end=None, points="all"), http={"concurrency": 1})
    office.harvest(NOW + 90 * DAY)
    assert [query.span.month for query in office.ccee.asked()] == ["2024-08"] * 9 + ["2024-01"] * 3


@pytest.mark.parametrize("value", [0, -1, True, "sometimes"])
def test_recheck_days_is_a_number_or_never(office, value):
    with pytest.raises(ConfigError, match=r"recheck_days.*never"):
        office.configure(job(points=["P1"]), refresh={"recheck_days": value}).harvest(NOW)


def test_a_daily_cron_refreshes_daily_however_long_its_runs_take(office):
    daily = job(start="2024-05-20", end="2024-05-31", points=codes(3))
    slow = office.account_toml().replace("\nurl", "\nquota = { requests = 1, seconds = 3600 }\nurl")
    with_points(office, codes(3), daily, accounts=slow)
    starts = (NOW + 5, NOW + DAY, NOW + 2 * DAY + 40, NOW + 3 * DAY - 60)
    assert [office.harvest(at).requests for at in starts] == [3, 3, 3, 3]


@pytest.mark.parametrize("again_with_refresh", [True, False])
def test_a_killed_refresh_carries_on(office, again_with_refresh):
    with_points(office, codes(12), job(points=codes(12)), http={"concurrency": 1}).harvest(NOW)
    office.ccee.script = lambda _: len(office.ccee.requests) == 6 and office.stop.set()
    done = office.harvest(NOW + 60, refresh=True).rows // 744
    assert 0 < done < 12
    office.ccee.script = lambda _: None
    assert office.harvest(NOW + 600, refresh=again_with_refresh).requests == 12 - done
    assert office.harvest(NOW + 900).requests == 0
    assert office.harvest(NOW + 1200, refresh=True).requests == 12


def test_what_failed_in_a_refresh_is_asked_for_by_the_next_run(office):
    with_points(office, ["P1"], job(points=["P1"])).harvest(NOW)
    office.ccee.script = lambda _: "3007"
    assert not office.harvest(NOW + 60, refresh=True).complete
    office.ccee.script = lambda _: None
    assert office.harvest(NOW + 120).rows == 744


@pytest.mark.parametrize("next_runs", [(1, 200), (100,)])
def test_a_run_with_the_clock_ahead_loses_nothing(office, next_runs):
    office.ccee.add_point("P1", ALWAYS_OURS, until="2024-05-31")
    office.configure(
        job(start="2024-05-01", end=None, points=["P1"]), refresh={"recheck_days": "never"}
    )
    office.harvest(NOW, clock_error=183 * DAY)
    office.ccee.add_point("P1", ALWAYS_OURS, until="2024-12-31")
    for later in next_runs:
        office.harvest(NOW + later * DAY)
    assert office.starts()[: 123 * 24] == hours("2024-05-01", "2024-08-31")


def test_days_that_a_wrong_clock_asked_for_bring_no_daily_recheck(office):
    with_points(office, ["P1"], job(start="2024-03-01", end=None, points=["P1"]))
    office.harvest(NOW, clock_error=30 * DAY)
    assert [office.harvest(NOW + later * DAY).requests for later in (1, 2, 3)] == [1, 1, 1]


def test_a_narrowed_run_asks_for_its_part_and_leaves_the_rest_wanted(office):
    jobs = job(end="2024-03-31", points=codes(3)), job("pld_horario")
    february = Scope(codes=("PONTO001",), span=days("2024-02-01", "2024-02-29"))
    with_points(office, codes(3), *jobs)
    assert office.harvest(NOW, scope=february).complete
    assert [(query.keys, query.span) for query in office.ccee.requests] == [
        (february.codes, february.span)
    ]
    assert office.harvest(NOW, scope=Scope(("medida_final",))).rows == 24 * (3 * 91 - 29)
    assert not office.ccee.asked("pld_horario")
    assert office.harvest(NOW + 60, scope=february, refresh=True).requests == 1


@pytest.mark.parametrize(
    ("scope", "message"),
    [
        (Scope(codes=("PONTO000,TYPO",)), "no job wants TYPO"),
        (Scope(span=days("2020-01-01", "2020-01-31")), "no job wants anything on those days"),
    ],
)
def test_narrowing_to_what_no_job_wants_is_no_success(office, scope, message):
    summary = with_points(office, codes(1), job(points=codes(1))).harvest(NOW, scope=scope)
    assert (summary.exit_code, summary.failures[0].message) == (1, message)


def test_a_narrowed_run_finds_a_code_that_holds_a_comma_among_others(office):
    points = ["AB13,8-01", "P1", "P2"]
    with_points(office, points, job(points=points))
    assert office.harvest(NOW, scope=Scope(codes=("P1,AB13,8-01",))).complete
    assert {query.keys[0] for query in office.ccee.requests} == {"AB13,8-01", "P1"}
