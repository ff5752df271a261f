from http.client import IncompleteRead

import pytest

from harvester.simulator import Settings, Simulator

ROW_END = b"</ns65:medida>"


@pytest.fixture
def inflict(sim):
    def inflict(kind):
        pending = [kind]
        sim.settings.script = lambda seen: pending.pop() if pending else None

    return inflict


@pytest.mark.parametrize("code", ["1001", "3002", "3006", "4001", "9999"])
def test_fault_codes(sim, client, inflict, code):
    inflict(code)
    assert [client.prices().fault, client.prices().fault] == [code, None]
    assert [seen.outcome for seen in sim.requests] == [code, "ok"]


@pytest.mark.parametrize(("kind", "status"), [("502", 502), ("504", 504), ("html", 200)])
def test_proxy_pages(client, inflict, kind, status):
    inflict(kind)
    answer = client.hours()
    assert (answer.status, answer.body[:6]) == (status, b"<html>")


@pytest.mark.parametrize("place", ["mid-row", "at-row"])
def test_cuts_end_the_stream_cleanly_and_aborts_do_not(client, inflict, place):
    whole = client.hours().body
    inflict(f"cut-{place}")
    cut = client.hours().body
    inflict(f"abort-{place}")
    with pytest.raises(IncompleteRead) as aborted:
        client.hours()
    for part in (cut, aborted.value.partial):
        assert whole.startswith(part)
        assert len(part) < len(whole)
        assert part.endswith(ROW_END) == (place == "at-row")


@pytest.mark.parametrize("kind", ["reset", "stall"])
def test_no_reply_at_all(client, inflict, kind):
    inflict(kind)
    with pytest.raises(OSError):
        client.hours()


def test_a_drip_arrives_whole(client, inflict):
    inflict("drip")
    assert client.hours().body == client.hours().body


def test_a_stale_connection_fails_its_next_request(sim, client, connect, inflict):
    inflict("stale-keep-alive")
    assert client.hours().status == 200
    with pytest.raises(OSError):
        client.hours()
    assert connect(sim).hours().status == 200
    assert [seen.outcome for seen in sim.requests] == ["stale-keep-alive", "dropped", "ok"]


def test_stray_rows_come_beside_the_true_ones(client, inflict):
    true = set(client.hours().rows())

    def strays(kind):
        inflict(kind)
        rows = set(client.hours().rows())
        assert rows > true
        return sorted(rows - true)

    assert [row[0][:13] for row in strays("outside-period")] == ["2023-12-31T23", "2024-02-01T00"]
    assert strays("other-point")[0][1].startswith("OUTRO")


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("repeat-page", [1, 400, 2, 744]),
        ("endless-pages", [2, 400, 3, 1200]),
        ("wrong-total", [2, 344, 2, 745]),
    ],
)
def test_broken_paging(client, inflict, kind, header):
    inflict(kind)
    paging = client.prices(page=(2, 400)).find("paginacao")[0]
    assert [int(field.text) for field in paging] == header


def test_the_seed_decides_the_faults(simulator_folder, connect):
    def outcomes(seed):
        settings = Settings(seed=seed, fault_rate=0.5, fault_kinds=["1001", "html"])
        with Simulator(simulator_folder, settings) as sim:
            client = connect(sim)
            for _ in range(30):
                client.ask("listarRepresentacao")
        return [seen.outcome for seen in sim.requests]

    assert outcomes(1) == outcomes(1) != outcomes(2)
    assert set(outcomes(1)) == {"ok", "1001", "html"}
