from datetime import datetime

from harvester.store.reader import StoreReader
from tests.support.site import clock_at, job

MARCH = job(start="2024-03-01", end="2024-03-31", points=["P1"])


def stamps(site):
    return {name: (site.store / name).stat().st_mtime_ns for name in site.shards()}


def test_only_provisional_days_are_asked_for_again_and_only_when_due(site):
    refresh = {"settle_days": 10, "recheck_days": "never"}
    site.configure(MARCH, refresh=refresh).harvest(clock_at("2024-04-02T12:00"))
    assert site.harvest(clock_at("2024-04-03T11:00")).requests == 0
    site.harvest(clock_at("2024-04-20"))
    assert site.periods() == [("2024-03-23", "2024-03-31")]
    assert site.harvest(clock_at("2025-01-01")).requests == 0


def test_provisional_days_fetched_at_different_times_are_refreshed_together(site):
    site.configure(job(start="2024-03-01", end=None, points=["P1"]))
    site.harvest(clock_at("2024-03-10T12:00"))
    site.harvest(clock_at("2024-03-11T01:00"))
    assert site.periods() == [("2024-03-10", "2024-03-10")]
    site.harvest(clock_at("2024-03-11T13:00"))
    assert site.periods() == [("2024-03-01", "2024-03-10")]


def test_recent_no_data_is_asked_for_again(site):
    site.sim.settings.begins = {"P1": datetime.fromisoformat("2030-01-01")}
    site.configure(MARCH, refresh={"every_hours": 0})
    assert site.harvest(clock_at("2024-04-02")).folders["medida_final"].shards_empty == 1
    site.sim.settings.begins = {}
    assert site.harvest(clock_at("2024-04-02T00:01")).rows == 31 * 24
    assert not site.revisions()


def test_an_unchanged_reply_rewrites_nothing_even_under_another_profile(site):
    site.configure(MARCH).harvest()
    before = stamps(site)
    site.configure(MARCH.replace("1001", "1002"))
    assert site.harvest(refresh=True).rows == 31 * 24
    assert (stamps(site), site.revisions()) == (before, [])


def test_a_changed_hour_is_replaced_and_its_history_kept_once(site):
    site.configure(MARCH).harvest()
    before = site.records()
    site.sim.settings.revision = 1
    summary = site.harvest(clock_at("2027-05-01T10:00"), refresh=True)
    changes = [pair for pair in zip(before, site.records(), strict=True) if pair[0] != pair[1]]
    assert summary.folders["medida_final"].revisions == len(changes) > 0
    site.harvest(clock_at("2027-05-02"), refresh=True)
    assert [(each["old"], each["new"]) for each in site.revisions()] == changes
    assert site.revisions()[0]["seen_at"].startswith("2027-05-01T10:00")


def test_omitted_measurements_stay_but_sparse_rows_go(site):
    year = {"start": "2024-01-01", "end": "2024-06-30", "points": ["P1"]}
    site.configure(job(**year), job(**year, status_medida="HIF", folder="hif")).harvest()
    before = site.records()
    assert site.records("hif")
    site.sim.settings.begins = {"P1": datetime.fromisoformat("2030-01-01")}
    assert site.harvest(refresh=True).complete
    assert (site.records(), site.shards("hif")) == (before, {})


def test_validity_periods_follow_ccee_within_the_period_asked_for(site):
    settings = site.sim.settings
    settings.contracts_per_profile = 8
    listed = [each.code for each in site.sim.market.contracts if each.profile == "1001"]

    def fetch(start, end, output="data"):
        site.configure(job("montante_medio", start, end, contracts=listed), output=output)
        assert site.harvest(refresh=True).complete
        return site.records("montante_medio")

    fetch("2022-01-01", "2023-06-15")
    original = fetch("2023-06-16", "2024-12-31")
    assert original == fetch("2022-01-01", "2024-12-31", "at-once")
    settings.revision = 1
    revised = fetch("2023-01-01", "2024-12-31")
    assert site.revisions()
    earlier = [record for record in original if record["periodo_vigencia_fim"] < "2023-01-02"]
    current = fetch("2023-01-01", "2024-12-31", "revised")
    assert earlier
    assert sorted(revised, key=str) == sorted(earlier + current, key=str)


def test_daily_refreshes_do_not_grow_the_ledger_by_the_day(site):
    site.configure(job(start="2024-03-01", end=None, points=["P1"]), refresh={"settle_days": 2})
    for day in range(2, 22):
        site.harvest(clock_at(f"2024-03-{day:02}T08:{day:02}"))
    [(history, _)] = StoreReader(site.store).histories("medida_final")
    assert len(history.fetches) <= 3
    assert len(site.starts()) == len(set(site.starts())) == 20 * 24


def test_no_data_for_the_wrong_profile_is_pointed_out_and_binds_no_other(site):
    site.sim.settings.any_point = False
    point = site.sim.market.points[0].code
    site.sim.settings.script = lambda seen: "3001" if seen.profile == "1002" else None
    wrong = site.configure(job(points=[point], profile=1002)).harvest()
    assert (wrong.rows, wrong.complete, point in wrong.notes[0]) == (0, True, True)
    assert site.harvest().requests == 0
    corrected = site.configure(job(points=[point], profile=1001)).harvest()
    assert (corrected.rows, corrected.notes) == (31 * 24, [])


def test_the_profile_that_got_a_keys_rows_is_remembered(site):
    site.sim.settings.begins = {"P1": datetime.fromisoformat("2024-01-01")}
    site.sim.settings.script = lambda seen: "3007" if seen.profile == "1001" else None
    both = {"points": ["P1"], "profiles": [1001, 1002]}
    assert site.configure(job(**both)).harvest().rows
    assert site.configure(job(**both, start="2023-12-01")).harvest().complete


def test_a_job_that_starts_in_the_future_says_so(site):
    summary = site.configure(job(start="2062-01-01", end=None, points=["P1"])).harvest()
    assert "2062-01-01" in summary.notes[0]
