import pytest

from tests.support.site import job

METER = "medida_5min"


def one_day(site, **http):
    meter = site.sim.market.points[0].meters[0]
    return site.configure(job(METER, end="2024-01-01", meters=[meter]), http=http)


def test_a_silent_cap_on_pages_is_followed(site):
    site.sim.settings.page_cap = 50
    assert one_day(site).harvest().rows == 288
    assert sorted(seen.page for seen in site.asked()) == [1, 2, 3, 4, 5, 6]


def test_a_refused_page_size_falls_back_once_for_all(site):
    site.sim.settings.page_refused_above = 99
    meters = site.sim.market.points[0].meters
    assert site.configure(job(METER, end="2024-01-03", meters=meters)).harvest().complete
    assert [seen.page_size for seen in site.asked() if seen.outcome != "ok"] == [500]


def test_a_page_size_refused_as_a_passing_fault_falls_back_too(site):
    site.sim.settings.script = lambda seen: "4001" if seen.page_size > 99 else None
    assert one_day(site, max_attempts=1).harvest().rows == 288


@pytest.mark.parametrize("fault", ["repeat-page", "endless-pages", "wrong-total", "3006", "3001"])
def test_a_listing_that_does_not_add_up_stores_nothing(site, fault):
    site.sim.settings.page_cap = 100
    site.sim.settings.script = lambda seen: fault if seen.page > 1 else None
    summary = one_day(site).harvest()
    assert (summary.exit_code, site.shards()) == (1, {})
    assert summary.failures[0].transaction_id
    assert summary.requests <= 12


def test_a_listing_whose_totals_change_starts_again(site):
    site.sim.settings.page_cap = 100
    site.sim.settings.script = lambda _: "wrong-total" if len(site.asked()) == 2 else None
    assert one_day(site, concurrency=1).harvest().rows == 288
    assert [seen.page for seen in site.asked()].count(1) == 2


def contracts(site, count):
    site.sim.settings.contracts_per_profile = count
    return [each.code for each in site.sim.market.contracts if each.profile == "1001"]


@pytest.mark.parametrize(("dataset", "requests"), [("montante_mensal", 1), ("montante_medio", 16)])
def test_contracts_share_a_request_where_the_manual_allows(site, dataset, requests):
    listed = contracts(site, 16)
    summary = site.configure(job(dataset, end="2024-06-30", contracts=listed)).harvest()
    assert summary.requests == requests
    assert {record["contrato_id"] for record in site.records(dataset)} == set(listed)


@pytest.mark.parametrize("dataset", ["montante_anual", "montante_mensal"])
def test_one_bad_contract_fails_alone(site, dataset):
    listed = contracts(site, 16)
    site.sim.settings.refused_keys = {listed[5]: "3006"}
    summary = site.configure(job(dataset, end="2024-02-29", contracts=listed)).harvest()
    assert {example.split()[1] for example in summary.failures[0].examples} == {listed[5]}
    assert {record["contrato_id"] for record in site.records(dataset)} == {*listed} - {listed[5]}


def test_validities_refused_as_too_long_come_year_by_year(site):
    amounts = job("montante_medio", "2022-03-01", "2024-06-30", contracts=contracts(site, 2))
    site.configure(amounts, output="at-once").harvest()
    at_once = site.shards()
    site.sim.settings.script = lambda seen: "3006" if seen.start.year < seen.end.year else None
    assert site.configure(amounts).harvest().complete
    assert site.shards() == at_once != {}


def test_a_refused_key_is_not_tried_for_every_year(site):
    site.sim.settings.script = lambda _: "3006"
    summary = site.configure(job("montante_medio", "2000-01-01", contracts=["1"])).harvest()
    assert (summary.failures[0].count, len(set(site.periods()))) == (1, 2)
