"""An answer counts only for the profile that gave it, and only for the days that it covers."""

from datetime import date

import pytest

from harvester.config.model import Scope
from harvester.store.reader import StoreReader
from tests.support.model import Day, days
from tests.support.site import hours, job

NOW = "2024-06-01T06:00"
YEAR = {"start": "2023-01-01", "end": "2023-12-31"}
WHOLE_YEAR = hours("2023-01-01", "2023-12-31")


def mover(office, last_day="2023-07-15", first_day="2023-07-16", code="P1"):
    tenures = ("77", days("2023-01-01", last_day)), ("88", days(first_day))
    return office.ccee.add_point(code, *tenures, until="2024-05-31")


def test_a_key_that_two_jobs_list_is_asked_for_under_both_their_profiles(office):
    office.ccee.contracts = {"1": ("1001", days("2024-01-01")), "2": ("1002", days("2024-01-01"))}
    first = job("montante_mensal", contracts=["1", "2"])
    office.configure(first, job("montante_mensal", contracts=["2"], profile="1002")).harvest(NOW)
    stored = [(r["contrato_id"], r["perfil"]) for r in office.records("montante_mensal")]
    assert stored == [("1", "1001"), ("2", "1002")]


def test_a_slow_list_corrects_a_point_listed_under_the_wrong_profile(office):
    office.ccee.add_point("P1", ("1002", days("2024-01-01")), until="2024-01-31")
    office.ccee.script = lambda _: "1001" if len(office.ccee.requests) == 1 else None
    office.configure(job(points=["P1"]), job(points="all", profile="1002")).harvest(NOW)
    assert len(office.starts()) == 744


@pytest.mark.parametrize("move", [("2023-06-30", "2023-07-01"), ("2023-07-15", "2023-07-16")])
def test_a_job_added_for_the_new_profile_fetches_the_days_since_the_move(office, move):
    mover(office, *move)
    old = job(**YEAR, points=["P1"], profile="77")
    office.configure(old).harvest(NOW)
    office.configure(old, job(**YEAR, points=["P1"], profile="88")).harvest(NOW)
    assert office.starts() == WHOLE_YEAR
    assert office.harvest(NOW).requests == 0


@pytest.mark.parametrize("profiles", [["77", "88"], ["88", "77"]])
@pytest.mark.parametrize("max_rows", [None, 2000])
def test_days_with_no_rows_are_tried_under_the_other_profiles(office, profiles, max_rows):
    tenures = ("77", days("2023-01-01", "2023-03-09")), ("88", days("2023-03-10", "2023-09-15"))
    office.ccee.add_point("P1", *tenures, ("77", days("2023-09-16")), until="2023-12-31")
    office.ccee.max_rows = max_rows
    summary = office.configure(job(**YEAR, points=["P1"], profiles=profiles)).harvest(NOW)
    assert (office.starts(), summary.rows) == (WHOLE_YEAR, 8760)
    assert office.harvest(NOW).requests == 0


@pytest.mark.parametrize("refusal", ["2001", "4001"])
def test_a_refused_profile_is_a_failure_now_and_is_fetched_once_allowed(office, refusal):
    mover(office)
    office.ccee.script = lambda query: refusal if query.profile == "88" else None
    office.configure(job(**YEAR, points=["P1"], profiles=["77", "88"]))
    assert [office.harvest(NOW).exit_code for _ in range(2)] == [1, 1]
    assert office.starts() == hours("2023-01-01", "2023-07-15")
    office.ccee.script = lambda _: None
    assert office.harvest(NOW).complete
    assert office.starts() == WHOLE_YEAR


def test_the_right_profile_is_tried_after_the_wrong_one_gets_4001(office):
    office.ccee.add_point("P1", ("88", days("2024-01-01")), until="2024-01-31")
    office.ccee.script = lambda query: "4001" if query.profile == "77" else None
    summary = office.configure(job(points=["P1"], profiles=["77", "88"])).harvest(NOW)
    assert (summary.complete, summary.rows) == (True, 744)


def test_a_move_is_followed_though_each_profile_gets_4001_for_the_others_days(office):
    point = mover(office, "2023-02-15", "2023-02-16")
    office.ccee.script = lambda query: (
        None if dict(point.tenures)[query.profile].overlap(query.span) else "4001"
    )
    summary = office.configure(job(**YEAR, points=["P1"], profiles=["77", "88"])).harvest(NOW)
    assert (summary.complete, office.starts()) == (True, WHOLE_YEAR)


@pytest.mark.parametrize("both_see_all", [False, True])
def test_sparse_results_of_a_moves_month_come_from_both_profiles(office, both_see_all):
    point = mover(office)
    for day in (5, 25):
        point.published[date(2023, 7, day)] = Day(missing=frozenset([3]))
    if both_see_all:
        point.profile_on = lambda _: office.ccee.requests[-1].profile
    july = job("medida_faltante", "2023-07-01", "2023-07-31", meters=["P1P"], profiles=["77", "88"])
    assert office.configure(july).harvest(NOW).requests == 2
    assert [start[8:10] for start in office.starts("medida_faltante")] == ["05", "25"]
    assert office.harvest(NOW).requests == 0


def test_points_that_move_while_yesterday_is_late_are_all_followed(office):
    for code in ("P1", "P2", "P3"):
        mover(office, "2024-05-28", "2024-05-29", code).published.pop(date(2024, 5, 31))
    both = job(start="2024-05-01", end=None, points=["P1", "P2", "P3"], profiles=["77", "88"])
    assert office.configure(both).harvest(NOW).rows == 3 * 30 * 24


def test_a_point_that_two_lists_show_is_asked_for_under_both(office):
    mover(office)
    office.ccee.lists = lambda point, profile: profile in dict(point.tenures)
    office.configure(job(**YEAR, points="all", profiles=["77", "88"])).harvest(NOW)
    assert office.starts() == WHOLE_YEAR


@pytest.mark.parametrize("loses_its_files", [False, True])
def test_a_discovered_points_days_before_a_move_stay_with_its_old_profile(office, loses_its_files):
    mover(office, "2024-05-15", "2024-05-16")
    office.configure(job(start="2024-05-01", end=None, points="all", profiles=["77", "88"]))
    office.harvest("2024-05-10")
    for shard in office.shards("medida_final") if loses_its_files else ():
        (office.store / shard).unlink()
    office.harvest(NOW)
    assert office.starts() == hours("2024-05-01", "2024-05-31")


@pytest.mark.parametrize("fault", ["3001", "3007", "never asked"])
@pytest.mark.parametrize("others", [("77", "88"), ("88",)])  # an empty list leaves the last in use
def test_a_profile_that_had_a_point_only_during_a_bad_run_is_asked_again(office, fault, others):
    away = ("88", days("2024-05-15", "2024-05-24"))
    home = ("77", days("2024-05-01", "2024-05-14")), ("77", days("2024-05-25"))
    office.ccee.add_point("P1", away, *home, until="2024-05-31")
    for profile in others:
        office.ccee.add_point(profile, (profile, days("2024-05-01")), until="2024-04-30")
    office.configure(job(start="2024-05-01", end=None, points="all", profiles=["77", "88"]))
    office.harvest("2024-05-10")
    office.ccee.script = lambda query: query.folder.name == "medida_final" and fault
    office.harvest("2024-05-20", scope=Scope(codes=("88",) if fault == "never asked" else ()))
    office.ccee.script = lambda _: None
    office.harvest(NOW)
    assert office.starts() == hours("2024-05-01", "2024-05-31")


def test_a_point_that_leaves_the_list_is_followed_until_its_days_settle(office):
    office.ccee.add_point("STAYS", ("1001", days("2024-05-01")), until="2024-12-31")
    leaver = office.ccee.add_point(
        "LEAVES", ("1001", days("2024-05-01", "2024-05-31")), until="2024-05-31"
    )
    office.configure(job(start="2024-05-01", end=None, points="all"), refresh={"settle_days": 10})
    office.harvest("2024-05-31T06:00")
    assert "no longer show LEAVES" in office.harvest(NOW).notes[0]
    assert len(office.starts(ponto_medicao_codigo="LEAVES")) == 744
    leaver.published[date(2024, 5, 30)] = Day(2)
    office.harvest("2024-06-20")
    assert office.records(ponto_medicao_codigo="LEAVES")[29 * 24]["consumo_ativo"] == 200
    assert office.harvest("2024-06-21").notes == []
    assert {query.keys for query in office.ccee.asked()} == {("STAYS",)}
    wanted = StoreReader(office.store).ask_all(lambda ledger: ledger.wanted_keys("medida_final"))
    assert wanted == [{"STAYS"}]


def test_a_leavers_days_with_no_answer_are_still_wanted(office):
    office.ccee.add_point("STAYS", ("1001", days("2024-05-01")), until="2024-12-31")
    office.ccee.add_point("LEAVES", ("1001", days("2024-05-01", "2024-05-31")), until="2024-05-31")
    office.configure(job(start="2024-05-01", end=None, points="all")).harvest("2024-05-20")
    office.harvest(NOW)
    wanted = StoreReader(office.store).ask_all(lambda ledger: ledger.wanted_keys("medida_final"))
    assert wanted == [{"STAYS", "LEAVES"}]


def test_a_leaver_that_keeps_failing_is_let_go_a_month_after_it_should_have_settled(office):
    office.ccee.add_point("STAYS", ("1001", days("2024-05-01")), until="2024-12-31")
    office.ccee.add_point("LEAVES", ("1001", days("2024-05-01", "2024-05-31")), until="2024-05-31")
    office.configure(job(start="2024-05-01", end=None, points="all"), refresh={"settle_days": 10})
    office.harvest("2024-05-20")
    office.ccee.script = lambda query: "3007" if query.keys == ("LEAVES",) else None
    runs = (office.harvest(day) for day in ("2024-06-01", "2024-07-11", "2024-07-12", "2024-07-13"))
    assert [summary.complete for summary in runs] == [False, False, False, True]


def test_what_the_user_takes_out_of_the_jobs_is_not_followed(office):
    for code, profile in (("A", "77"), ("B", "88"), ("C", "99")):
        office.ccee.add_point(code, (profile, days("2024-05-01")), until="2024-12-31")
    recent = {"start": "2024-05-20", "end": None}
    listed = job(**recent, points=["C"], profile="99")
    office.configure(job(**recent, points="all", profiles=["77", "88"]), listed).harvest(NOW)
    office.configure(job(**recent, points="all", profile="77")).harvest("2024-06-02T06:00")
    assert {query.keys for query in office.ccee.asked()} == {("A",)}


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_point_that_passes_to_another_account_is_a_failure_there(office, order):
    mover(office, "2024-05-31", "2024-06-01")
    office.ccee.add_point("P2", ("77", days("2024-05-01")), until="2024-12-31")
    profiles, recent = {"a": "77", "b": "88"}, {"start": "2024-05-20", "end": None, "points": "all"}
    jobs = (job(**recent, account=name, profile=profiles[name]) for name in order)
    office.configure(*jobs, accounts="".join(map(office.account_toml, order))).harvest("2024-05-31")
    summary = office.harvest("2024-06-03")
    [problem] = summary.failures
    assert (problem.account, problem.examples[0].split()[1]) == ("b", "P1")
    assert not any("stores them" in note for note in summary.notes)


def test_a_partly_represented_agent_is_a_note_and_a_named_one_a_failure(office):
    office.ccee.agents = {"5": "55", "6": "66"}
    for code, profile in (("A", "55"), ("B", "66")):
        office.ccee.add_point(code, (profile, days("2024-01-01")), until="2024-01-31")
    office.ccee.script = lambda query: "2001" if query.profile == "66" else None
    summary = office.configure(job(points="all", profiles="all", profile="1001")).harvest(NOW)
    assert (summary.complete, len(office.starts())) == (True, 744)
    assert any("left out: 66." in note for note in summary.notes)
    assert not office.configure(job(points="all", profiles=["55", "66"])).harvest(NOW).complete
    office.ccee.script = lambda _: None
    office.configure(job(points="all", profiles="all", profile="1001")).harvest(NOW)
    assert len(office.starts()) == 2 * 744
