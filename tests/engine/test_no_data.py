"""One "no data" never deletes rows, empties a list, or leaves a hole for good."""

import random

import pytest

from harvester.periods import DAY, Span
from tests.support.model import Day, days, each_day
from tests.support.site import hours, job

NOW = "2024-06-01T06:00"
SINCE_2021 = ("1001", days("2021-01-01"))


def once(fault, condition=lambda _query: True):
    """A script that spoils the first request to meet the condition."""
    spoilt = []
    return lambda query: fault if condition(query) and not spoilt and not spoilt.append(1) else None


def of(dataset):
    return lambda query: query.folder.dataset.name == dataset


@pytest.fixture
def prices(office):
    office.ccee.prices = dict.fromkeys(each_day(days("2024-03-01", "2024-06-30")), 1)
    office.configure(job("pld_horario", "2024-03-01", None)).harvest(NOW)
    return office.starts("pld_horario")


def test_stored_rows_outlast_a_run_of_no_data_and_the_next_run_asks_again(office, prices):
    office.ccee.script = lambda _: "3001"
    doubting = office.harvest("2024-06-02T06:00")
    assert office.starts("pld_horario") == prices
    assert doubting.complete
    assert "They were kept" in doubting.notes[0]
    office.ccee.script = lambda _: None
    assert office.harvest("2024-06-02T07:00").notes == []
    assert office.starts("pld_horario") == hours("2024-03-01", "2024-06-01")
    assert (office.revisions(), office.harvest("2024-06-02T08:00").requests) == ([], 0)


def test_rows_go_only_when_a_run_twelve_hours_later_agrees(office, prices):
    for day in each_day(days("2024-05-10", "2024-05-11")):
        del office.ccee.prices[day]
    for at in ("2024-06-02T06:00", "2024-06-02T17:00"):
        office.harvest(at)
        assert office.starts("pld_horario")[: len(prices)] == prices
    assert "48 rows of PLD were withdrawn" in office.harvest("2024-06-02T18:30").notes[0]
    assert [each["new"] for each in office.revisions()] == [None] * 48
    assert office.harvest("2024-06-02T19:00").requests == 0


def test_an_answer_in_between_starts_the_twelve_hours_again(office, prices):
    for at, fault in (("02T06", "3001"), ("02T07", None), ("03T07", "3001")):
        office.ccee.script = lambda _, fault=fault: fault
        office.harvest(f"2024-06-{at}:00")
    assert not office.revisions()


def test_a_doubt_about_days_that_no_job_wants_costs_nothing(office, prices):
    del office.ccee.prices[days("2024-05-10").first]
    office.harvest("2024-06-02T06:00")
    office.configure(job("pld_horario", "2024-05-20", None))
    assert office.harvest("2024-06-02T07:00").requests == 0


def test_another_profiles_no_data_withdraws_nothing(office):
    office.ccee.contracts["7"] = "1001", days("2024-01-01", "2024-12-31")
    office.configure(job("montante_mensal", contracts=["7"])).harvest(NOW)
    office.configure(job("montante_mensal", contracts=["7"], profile="1002"))
    for at in ("2024-06-02", "2024-06-04"):
        office.harvest(at, refresh=True)
    assert len(office.records("montante_mensal")) == 1


@pytest.mark.parametrize("lasts_the_run", [False, True])
def test_a_list_answered_with_no_data_is_not_erased(office, lasts_the_run):
    office.ccee.add_point("P1", SINCE_2021, until="2024-06-30")
    office.configure(job(start="2024-05-01", end=None, points="all")).harvest(NOW)
    is_list = of("ponto_medicao")
    office.ccee.script = (
        (lambda q: is_list(q) and "3001") if lasts_the_run else once("3001", is_list)
    )
    summary = office.harvest("2024-06-02T06:00")
    assert office.starts() == hours("2024-05-01", "2024-06-01")
    assert (len(office.records("ponto_medicao")), len(summary.notes)) == (1, lasts_the_run)


def test_a_first_list_is_asked_for_twice_before_it_is_empty(office):
    office.ccee.add_point("P1", SINCE_2021, until="2024-06-30")
    office.ccee.script = once("3001")
    assert office.configure(job(points="all")).harvest(NOW).folders["medida_final"].rows == 744


@pytest.mark.parametrize("number", range(5))
def test_whichever_request_gets_no_data_once_every_hour_is_stored(office, number):
    office.ccee.add_point("P1", ("1001", days("2021-07-10", "2023-11-20")), until="2024-01-01")
    office.ccee.script = lambda _: "3001" if len(office.ccee.requests) == number + 1 else None
    office.configure(job(start="2021-01-01", end="2023-12-31", points=["P1"])).harvest(NOW)
    assert office.starts() == hours("2021-07-10", "2023-11-20")
    assert office.harvest(NOW).requests == 0


def test_no_data_to_too_long_a_period_is_not_one_of_the_two_answers(office):
    office.ccee.add_point("P1", ("1001", days("2023-12-10")), until="2024-01-01")
    stray = once("3001")
    office.ccee.script = lambda query: "3001" if query.span.months > 1 else stray(query)
    office.configure(job(start="2023-10-01", end="2023-12-31", points=["P1"])).harvest(NOW)
    assert office.starts() == hours("2023-12-10", "2023-12-31")


def test_a_joiners_month_is_written_once(office):
    office.ccee.add_point("P1", ("1001", days("2024-01-10")), until="2024-01-31")
    summary = office.configure(job(points=["P1"])).harvest(NOW)
    assert (summary.requests, summary.folders["medida_final"].shards_written) == (2, 1)


def test_rows_just_seen_are_stored_though_their_month_alone_never_has_data(office):
    office.ccee.add_point("P1", ("1001", days("2023-07-10")), until="2024-01-01")
    office.ccee.script = lambda query: "3001" if query.span.months == 1 else None
    office.configure(job(start="2023-07-01", end="2023-12-31", points=["P1"])).harvest(NOW)
    assert office.starts() == hours("2023-07-10", "2023-12-31")


@pytest.mark.parametrize("max_rows", [24, 30, 500, 743])
@pytest.mark.parametrize("loses_the_head", [False, True])
def test_the_rest_of_a_cut_month_is_asked_for(office, max_rows, loses_the_head):
    office.ccee.add_point("P1", SINCE_2021, until="2024-06-30")
    office.ccee.max_rows, office.ccee.loses_the_head = max_rows, loses_the_head
    summary = office.configure(job(points=["P1"])).harvest(NOW)
    assert (office.starts(), summary.rows) == (hours("2024-01-01", "2024-01-31"), 744)
    assert max_rows < 500 or summary.requests <= 3


@pytest.mark.parametrize("fault", ["3001", "3007"])
@pytest.mark.parametrize(
    ("most_days", "last"),
    [(366, "2021-06-30"), (365, "2020-06-30"), (190, "2030-01-01"), (31, "2030-01-01")],
)
def test_a_validity_is_found_with_a_shorter_period(office, fault, most_days, last):
    office.ccee.contracts = {
        "7": ("1001", days("2020-01-01", last)),
        "8": ("1001", days("2020-01-01", "2030-01-01")),
    }
    office.ccee.script = lambda query: fault if query.span.days > most_days else None
    office.configure(job("montante_medio", "2019-01-01", None, contracts=["7", "8"]))
    assert office.harvest(NOW).complete
    assert [record["contrato_id"] for record in office.records("montante_medio")] == ["7", "8"]


def test_a_validity_that_has_ended_is_found_year_by_year(office):
    office.ccee.contracts = {"7": ("1001", days("2020-01-01", "2020-06-30"))}
    office.ccee.script = lambda query: "3001" if query.span.days > 366 else None
    office.configure(job("montante_medio", "2015-01-01", None, contracts=["7"])).harvest(NOW)
    assert len(office.records("montante_medio")) == 1


def test_one_no_data_among_a_validitys_shorter_periods_withdraws_nothing(office):
    def one_a_year(query):
        spans = (days(f"{year}-03-01", f"{year}-04-01") for year in (2022, 2024))
        return [
            {"periodo_vigencia_inicio": f"{span.first}", "periodo_vigencia_fim": f"{span.last}"}
            for span in spans
            if span.overlap(query.span)
        ]

    office.ccee._montante_medio = one_a_year
    office.configure(job("montante_medio", "2022-01-01", None, contracts=["7"])).harvest(NOW)
    stray = once("3001", lambda query: query.span.last.year == 2022)
    office.ccee.script = lambda query: "3007" if query.span.days > 366 else stray(query)
    office.harvest("2024-06-02T06:00")
    assert (len(office.records("montante_medio")), office.revisions()) == (2, [])


def test_empty_validities_cost_little_once_another_key_has_proven_the_length(office):
    office.ccee.contracts = {"1": ("1001", days("2020-01-01", "2030-01-01"))}
    office.configure(job("montante_medio", None, None, contracts=list("123456")))
    assert office.harvest(NOW).requests == 1 + 5 * 2
    assert office.harvest("2024-06-02T06:00").requests == 6


def book(office, points, first, last):
    """Points join on random days, and a fifth leave."""
    chance, all_days = random.Random(1), each_day(days(first, last))
    for number in range(points):
        joined = chance.choice(all_days)
        left = (
            chance.choice(each_day(Span(joined, all_days[-1])))
            if number % 5 == 4
            else all_days[-1] + 99 * DAY
        )
        office.ccee.add_point(f"P{number:02}", ("1001", Span(joined, left)), until=last)
    return sorted(office.ccee.points)


def test_a_backfill_of_joiners_and_leavers_stays_under_its_cost(office):
    points = book(office, 20, "2019-01-01", "2023-12-31")
    office.configure(job(start="2019-01-01", end="2023-12-31", points=points))
    summary = office.harvest(NOW)
    assert summary.rows == 24 * sum(len(each.published) for each in office.ccee.points.values())
    assert summary.requests / (20 * 5) < 1.8


def test_a_daily_pass_takes_about_one_request_a_point_though_yesterday_is_late(office):
    points = book(office, 30, "2024-02-01", "2024-05-30")
    office.configure(job(start="2024-02-01", end=None, points=points)).harvest(NOW)
    for point in office.ccee.points.values():
        if point.profile_on(day := days("2024-05-31").first):
            point.published[day] = Day()
    assert office.harvest("2024-06-02T06:00").requests <= 30 + 4
    assert len(office.starts()) == 24 * sum(len(p.published) for p in office.ccee.points.values())


def test_one_second_opinion_shows_that_a_day_is_late_for_every_point(office):
    for code in "ABCDEFGH":
        office.ccee.add_point(code, SINCE_2021, until="2024-05-30")
    office.configure(job(start="2024-05-31", end=None, points=list("ABCDEFGH")))
    assert office.harvest(NOW).requests <= 8 + 2


def test_a_cut_that_every_point_shares_is_not_taken_for_late_data(office):
    for code in "ABC":
        office.ccee.add_point(code, SINCE_2021, until="2024-05-31")
    office.ccee.max_rows = 29 * 24
    office.configure(job(start="2024-05-01", end=None, points=list("ABC"))).harvest(NOW)
    assert len(office.starts()) == 3 * 744


@pytest.mark.parametrize(("last_day", "days_a_reply"), [("2024-05-30", 30), ("2024-05-19", 10)])
def test_a_cut_where_an_earlier_runs_data_ended_is_noticed(office, last_day, days_a_reply):
    office.ccee.add_point("P1", SINCE_2021, until=last_day)
    office.configure(job(start="2024-05-01", end=None, points=["P1"])).harvest("2024-06-01")
    office.ccee.add_point("P1", SINCE_2021, until="2024-06-01")
    office.ccee.max_rows = 24 * days_a_reply
    office.harvest("2024-06-02")
    assert office.starts() == hours("2024-05-01", "2024-06-01")


def test_a_clamp_near_today_is_not_taken_for_late_data(office):
    office.ccee.add_point("OLD", SINCE_2021, until="2024-05-31")
    office.ccee.add_point("NEW", ("1001", days("2024-05-31")), until="2024-05-31")
    office.ccee.clamps_to = 58
    office.configure(job(start="2024-04-01", end=None, points=["OLD", "NEW"])).harvest(NOW)
    assert len(office.starts(ponto_medicao_codigo="NEW")) == 24


def test_a_stale_no_data_is_no_second_opinion(office):
    office.configure(job(start="2024-05-01", end="2024-05-31", points=["P1"])).harvest(NOW)
    office.ccee.add_point("P1", SINCE_2021, until="2024-05-31")
    office.ccee.script = once("3001")
    assert office.harvest("2024-09-01").rows == 744


def test_a_listed_code_that_never_had_data_is_mentioned_by_every_run(office):
    office.ccee.add_point("P1", SINCE_2021, until="2024-05-31")
    office.configure(job(points=["P1", "TYPO"]))
    first, second = office.harvest(NOW), office.harvest(NOW)
    assert (second.requests, second.notes) == (0, first.notes)
    assert "1 of the listed codes: TYPO." in second.notes[0]


@pytest.mark.parametrize(("rows", "loses_the_head"), [(200, False), (30, False), (200, True)])
def test_a_cut_is_noticed_when_every_row_is_in_one_month_of_the_window(
    office, rows, loses_the_head
):
    """Asking for that whole month again would only repeat the cut."""
    point = office.ccee.add_point("P1", ("1001", days("2024-05-03")), until="2024-05-20")
    office.configure(job(start="2024-04-25", end="2024-05-20", points=["P1"])).harvest(NOW)
    point.published |= dict.fromkeys(point.published, Day(2))
    office.ccee.max_rows, office.ccee.loses_the_head = rows, loses_the_head
    assert office.harvest("2024-06-02T06:00").complete
    assert [record["consumo_ativo"] // 100 for record in office.records()] == [2] * 18 * 24
