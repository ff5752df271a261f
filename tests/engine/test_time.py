"""No hour is lost or doubled, wherever the windows' edges fall."""

import pytest

from tests.support.site import clock_at, hours, job


@pytest.mark.parametrize("window", ["auto", 1])
@pytest.mark.parametrize(
    ("start", "end"),
    [("2017-10-14", "2018-02-19"), ("2018-11-03", "2019-02-17"), ("2019-12-31", "2020-03-01")],
)
def test_every_hour_once_across_months_leap_days_and_daylight_saving(site, start, end, window):
    datasets = ("medida_final", "medida_consolidada")
    jobs = (job(name, start, end, points=["P1"], window_months=window) for name in datasets)
    assert site.configure(*jobs).harvest().complete
    assert [site.starts(name) for name in datasets] == [hours(start, end)] * 2


def test_a_record_is_as_documented(site):
    site.configure(job(points=["ab/13,8."], end="2024-01-01")).harvest()
    assert list(site.shards()) == ["medida_final/mes=2024-01/AB%2F13%2C8%2E.ndjson"]
    assert next(iter(site.shards().values())).startswith(
        b'{"intervalo_inicio":"2024-01-01T00:00:00-03:00","perfil":"1001",'
        b'"periodo_fim":"2024-01-01T00:00:00-03:00","ponto_medicao_codigo":"AB/13,8.",'
        b'"sub_tipo":"L","status":"HCC","geracao_ativa":'
    )


def test_an_hour_with_two_subtypes_is_two_records(site):
    site.sim.settings.two_subtypes = {"P1"}
    site.configure(job(points=["P1"])).harvest()
    assert (
        site.starts(sub_tipo="L") == site.starts(sub_tipo="B") == hours("2024-01-01", "2024-01-31")
    )


def test_hour_label_end_moves_the_hour_and_the_period_asked_for(site):
    site.sim.settings.hour_label = "end"
    site.configure(
        job(end="2024-02-29", points=["P1"], hour_label="end", window_months=1)
    ).harvest()
    assert site.starts() == hours("2024-01-01", "2024-02-29")
    assert site.records()[-1]["periodo_fim"] == "2024-03-01T00:00:00-03:00"


def test_widening_fetches_only_what_is_new_and_ends_like_one_wide_run(site):
    site.configure(job(start="2024-01-10", end="2024-02-10", points=["P1"])).harvest()
    wide = job(start="2023-12-30", end="2024-02-20", points=["P1"])
    site.configure(wide).harvest()
    assert site.periods() == [("2023-12-30", "2024-01-09"), ("2024-02-11", "2024-02-20")]
    widened = site.shards()
    assert site.harvest().requests == 0
    site.configure(wide, output="at-once").harvest()
    assert site.shards() == widened


def test_the_default_end_is_yesterday_in_brasilia(site):
    site.configure(job(start="2024-03-01", end=None, points=["P1"]))
    site.harvest(clock_at("2024-03-03T23:30"))
    assert site.starts() == hours("2024-03-01", "2024-03-02")


def test_contract_hours_keep_their_real_offsets(site):
    contract = site.sim.market.contracts[0].code
    jobs = [
        job(name, "2019-01-01", "2019-02-28", contracts=[contract])
        for name in ("montante_modularizado", "montante_mensal")
    ]
    assert site.configure(*jobs).harvest().complete
    starts = site.starts("montante_modularizado")
    long_night = [start for start in starts if start.startswith("2019-02-16")]
    assert (len(long_night), len(starts)) == (25, 59 * 24 + 1)
    assert long_night[-2:] == ["2019-02-16T23:00:00-02:00", "2019-02-16T23:00:00-03:00"]
    for name in ("montante_modularizado", "montante_mensal"):
        january = site.shards(name)[f"{name}/mes=2019-01/{contract}.ndjson"]
        assert january.startswith(b'{"intervalo_inicio":"2019-01-01T00:00:00-02:00"')


def test_five_minute_data_goes_a_day_a_request_and_is_labelled_by_its_start(site):
    meter = site.sim.market.points[0].meters[0]
    site.configure(job("medida_5min", "2024-01-30", "2024-02-01", meters=[meter])).harvest()
    starts = site.starts("medida_5min")
    assert len(site.asked()) == 3
    assert len(starts) == len(set(starts)) == 3 * 288
    assert (starts[0], starts[-1]) == ("2024-01-30T00:00:00-03:00", "2024-02-01T23:55:00-03:00")


def test_prices_are_asked_for_within_calendar_years(site):
    assert site.configure(job("pld_horario", "2023-11-20", "2024-02-03")).harvest().complete
    assert set(site.periods()) == {("2023-11-20", "2023-12-31"), ("2024-01-01", "2024-02-03")}
    assert site.starts("pld_horario") == hours("2023-11-20", "2024-02-03")
