import gzip

import pytest

from harvester.simulator.quota import QuotaWindows
from harvester.simulator.seen import Seen, busiest_window
from tests.simulator.wire import JANUARY, PATHS, period, tag

RELATIONS = tag("m:tiposRelacoes/tipo/nome", "AGENTE_CONECTANTE")


def test_a_reply_is_chunked_xml_and_its_request_is_recorded(sim, client):
    answer = client.hours()
    assert answer.headers["Content-Type"] == "text/xml"
    assert answer.headers["Transfer-Encoding"] == "chunked"
    (seen,) = sim.requests
    assert (seen.operation, seen.kind, seen.outcome) == ("listarMedida", "FINAL", "ok")
    assert seen.keys == (sim.market.points[0].code,)
    assert (seen.start.isoformat(), seen.end.isoformat()) == JANUARY


def test_the_three_refusals_of_access_differ_only_in_their_message(sim, client):
    sim.settings.not_authorised = {"listarPLD"}
    sim.settings.unrepresented = {sim.market.profiles[1]}
    answers = [
        client.hours(login=("simulado", "errada")),
        client.hours(profile="77"),
        client.hours(profile=sim.market.profiles[1]),
        client.prices(),
    ]
    assert {(answer.status, answer.fault) for answer in answers} == {(500, "2001")}
    assert all(answer.texts("transactionId") for answer in answers)
    assert answers[0].texts("message") == ["Usuario ou senha invalidos"]
    assert "codigoPerfilAgente" in answers[1].texts("message")[0]
    outcomes = ["bad-login", "not-represented", "not-represented", "not-authorised"]
    assert [seen.outcome for seen in sim.requests] == outcomes


def test_quota_is_for_each_user_and_service_and_refusals_skip_the_latency(sim, client):
    sim.settings.users = {"a": "1", "b": "2"}
    sim.settings.quota_requests = 1
    assert client.hours().status == client.prices().status == 200
    assert client.hours(login=("b", "2")).status == 200
    sim.settings.latency_seconds = 3600
    assert client.hours().fault == "2003"
    assert client.hours(login=("a", "2")).fault == "2001"
    sim.settings.quota_refusal, sim.settings.retry_after_seconds = "429", 7
    refused = client.hours()
    assert (refused.status, refused.headers["Retry-After"]) == (429, "7")
    assert sim.busiest_window(600, PATHS["listarMedida"], user="a") == 4


def test_the_window_slides():
    arrivals = [Seen(at, 1, "/service", b"") for at in (0, 9, 9.5, 10, 18, 19)]
    quota = QuotaWindows()
    assert [seen.at for seen in arrivals if quota.admit(seen, 2, 10)] == [0, 9, 10, 19]
    assert busiest_window(arrivals, 10) == 4


def test_one_service_can_be_down_or_faster_than_the_rest(sim, client):
    sim.settings.latency_seconds = 3600
    sim.settings.service_latency_seconds = {"PLDBSv1": 0}
    assert client.prices().status == 200
    sim.settings.down = {PATHS["listarPLD"]}
    assert client.prices().status == 503


@pytest.mark.parametrize(
    "mistake",
    [
        {"headers": {"SOAPAction": '"listarMedida"'}},
        {"headers": {"Content-Type": "application/soap+xml"}},
        {"path": PATHS["listarPLD"]},
        {"version": 2},
        {"start": "2024-01-01"},
        {"start": "2024-02-30T00:00:00"},
        {"kind": "final"},
        {"key": "<"},
        {"extra": tag("m:relacionamentoAgentePonto", "MEDICAO")},
        {"extra": tag("tipoMedicao", "COLETA")},
        {"extra": period("m:periodo", *JANUARY)},
    ],
)
def test_a_malformed_request_gets_2002(client, mistake):
    assert client.hours(**mistake).fault == "2002"


def test_gzip_needs_both_sides(sim, client):
    accept = {"Accept-Encoding": "gzip"}
    plain = client.hours(headers=accept).body
    sim.settings.gzip = True
    assert client.hours().body == plain
    assert gzip.decompress(client.hours(headers=accept).body) == plain


def test_latin_1_replies_say_so(sim, client):
    names = client.ask("listarPontoMedicao", RELATIONS).texts("nome")
    sim.settings.encoding = "iso-8859-1"
    answer = client.ask("listarPontoMedicao", RELATIONS)
    assert "SUBESTAÇÃO".encode("latin-1") in answer.body
    assert answer.texts("nome") == names


def test_paging_defaults_to_50_and_may_be_capped_or_refused(sim, client):
    def header(**options):
        return [int(field.text) for field in client.prices(**options).find("paginacao")[0]]

    assert header() == [1, 50, 15, 744]
    sim.settings.page_cap, sim.settings.page_refused_above = 100, 500
    assert header(page=(8, 500)) == [8, 44, 8, 744]
    assert client.prices(page=(9, 500)).fault == "3001"
    assert client.prices(page=(1, 501)).fault == "3006"
