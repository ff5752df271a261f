from datetime import datetime, timedelta

import pytest

from tests.simulator.wire import tag

at = datetime.fromisoformat
YEAR = ("2018-01-01T00:00:00", "2018-12-31T23:59:59")
DAY = ("2024-01-10T00:00:00", "2024-01-11T00:00:00")


@pytest.fixture
def point(sim):
    return sim.market.points[0]


def test_a_year_has_every_hour_once_whatever_the_window(client):
    year = client.hours(*YEAR).rows()
    first = at("2018-01-01T00:00:00-03:00")
    assert [row[0] for row in year] == [
        (first + timedelta(hours=n)).isoformat() for n in range(8760)
    ]
    assert {row[3] for row in year} == {"HCC", "HCI", "HEC", "HEE", "HIF"}
    assert {row[4:] for row in year if row[3] == "HIF"} == {("0.0",) * 4}
    assert client.hours("2018-01-31T05:30:00", "2018-02-02T00:00:00").rows() == year[726:769]


def test_only_final_includes_its_end_and_names_its_subtype(client):
    assert client.hours(*DAY).texts("subTipo") == ["L"] * 25
    consolidated = client.hours(*DAY, "CONSOLIDADA")
    assert (len(consolidated.rows()), consolidated.texts("subTipo")) == (24, [])


def test_end_labels_move_the_same_values_by_an_hour(sim, client):
    by_start = client.hours(*DAY).texts("consumoAtivo")
    sim.settings.hour_label = "end"
    assert client.hours(*DAY).texts("consumoAtivo")[1:] == by_start[:-1]


def test_the_sun_sets(sim, client):
    solar = next(point for point in sim.market.points if point.source == "solar")
    values = client.hours(key=solar.code, profile=solar.profile).texts("geracaoAtiva")
    assert set(values[0::24]) == {"0.0"} != set(values[12::24])


def test_only_the_connecting_and_metering_agents_are_answered(sim, client):
    for point in sim.market.points:
        allowed = {point.relations["AGENTE_CONECTANTE"], point.relations["AGENTE_MEDICAO"]}
        assert point.profile in allowed
        for profile in sim.market.profiles:
            fault = client.hours(*DAY, key=point.code, profile=profile).fault
            assert fault == (None if profile in allowed else "3001")


def test_unknown_points_need_any_point(sim, client):
    assert client.hours(key="A&amp;B").fault == "3001"
    sim.settings.any_point = True
    assert set(client.hours(key="A&amp;B").texts("codigo")) == {"A&B"}


def test_missing_periods_agree_with_the_hif_hours(client, point):
    missing = client.hours(*YEAR, extra=tag("m:statusMedida", "HIF")).texts("fim")
    hours = []
    for first, last, meter, *_ in client.hours(*YEAR, "FALTANTES", point.meters[0]).rows():
        start = at(first) - timedelta(minutes=5)
        count = (at(last) - start) // timedelta(hours=1)
        hours += [(start + timedelta(hours=n)).isoformat() for n in range(count)]
        assert meter == point.meters[0]
    assert hours == missing


def test_five_minute_rows_add_up_to_the_hours(client, point):
    body = tag("m:dataReferencia", DAY[0]) + tag("m:medidor/codigo", point.meters[1])
    answer = client.ask("listarMedidaCincoMinutos", body, page=(1, 500))
    labels = answer.texts("data")
    assert (len(labels), labels[0][11:16], labels[-1][:19]) == (288, "00:05", DAY[1])
    hourly = sum(map(float, client.hours(*DAY, "CONSOLIDADA").texts("consumoAtivo")))
    assert sum(map(float, answer.texts("energiaAtiva/consumo/valor"))) == pytest.approx(
        hourly, 1e-4
    )


def test_rows_lie_between_the_beginning_and_now_less_any_holes(sim, client, point):
    sim.settings.now = at("2024-01-10T06:30")
    sim.settings.begins = {point.code: at("2024-01-10T01:00")}
    sim.settings.absent = {point.code: [(at("2024-01-10T02:00"), at("2024-01-10T04:00"))]}
    sim.settings.two_subtypes = {point.code}
    rows = client.hours("0001-01-01T00:00:00", "9999-12-31T23:59:59").rows()
    assert [row[0][11:13] + row[2] for row in rows] == ["01L", "01B", "04L", "04B", "05L", "05B"]
    assert client.hours(*YEAR).fault == "3001"


def test_each_revision_changes_value_and_status_of_a_few_hours(sim, client):
    before = client.hours().rows()
    for sim.settings.revision in (1, 2):
        after = client.hours().rows()
        changed = [(old, new) for old, new in zip(before, after, strict=True) if old != new]
        assert 10 <= len(changed) <= 20
        assert all(old[3] != new[3] and old[4:] != new[4:] for old, new in changed)
        before = after


def test_a_period_may_be_too_long(sim, client):
    sim.settings.max_days = 31
    assert client.hours().status == 200
    assert client.hours(*YEAR).fault == "3006"
    sim.settings.too_long = "no-data"
    assert client.hours(*YEAR).fault == "3001"
    sim.settings.too_long = "stall"
    with pytest.raises(OSError):
        client.hours(*YEAR)


def test_a_reply_may_lose_either_end_silently(sim, client):
    year = client.hours(*YEAR).rows()
    sim.settings.max_rows = 2000
    assert client.hours(*YEAR).rows() == year[:2000]
    sim.settings.cut_end = "head"
    assert client.hours(*YEAR).rows() == year[-2000:]
