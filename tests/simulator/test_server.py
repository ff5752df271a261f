import json
import sys
import threading
import tomllib
from datetime import date
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12

from harvester.datasets import DATASETS
from harvester.errors import ConfigError
from harvester.simulator import Settings, Simulator
from tests.simulator.wire import tls_context


def test_a_client_needs_its_certificate_and_its_chain(sim, connect, tmp_path):
    leaf = x509.load_pem_x509_certificate(sim.certificates.pem_chain.read_bytes())
    (tmp_path / "leaf.pem").write_bytes(leaf.public_bytes(Encoding.PEM))
    for chain in (None, tmp_path / "leaf.pem"):
        with pytest.raises(OSError):
            connect(sim, tls_context(sim, chain)).hours()
    assert sim.requests == []
    assert connect(sim).hours().status == 200


def test_an_expired_certificate_is_refused(tmp_path, connect):
    with Simulator(tmp_path, Settings(certificate_days=-1)) as sim, pytest.raises(OSError):
        connect(sim).hours()


def test_certificates_are_reused_until_their_lifetime_changes(tmp_path):
    def root(days):
        with Simulator(tmp_path, Settings(certificate_days=days)) as sim:
            return sim.certificates.ca_file.read_bytes()

    assert root(30) == root(30) != root(10)


def test_someone_elses_ca_file_is_left_alone(tmp_path):
    (tmp_path / "ca.pem").write_text("mine")
    with pytest.raises(ConfigError, match="not written by the simulator"), Simulator(tmp_path):
        pass
    assert (tmp_path / "ca.pem").read_text() == "mine"


def test_plain_http_needs_no_certificate(tmp_path, connect):
    with Simulator(tmp_path, Settings(tls=False)) as sim:
        assert connect(sim).hours().status == 200
        assert "certificate" not in tomllib.loads(sim.account_toml())["account"][0]


def test_the_account_block_names_working_secrets(sim):
    (account,) = tomllib.loads(sim.account_toml(quota=(5, 0.5)))["account"]
    password = Path(account["password_file"])
    assert password.read_text("utf-8") == sim.settings.users[account["username"]]
    assert sys.platform == "win32" or password.stat().st_mode & 0o777 == 0o600
    assert account["quota"] == {"requests": 5, "seconds": 0.5}
    bundle = pkcs12.load_pkcs12(
        Path(account["certificate"]).read_bytes(),
        Path(account["certificate_password_file"]).read_bytes(),
    )
    assert len(bundle.additional_certs) == 1


def test_the_jobs_cover_every_dataset(sim):
    jobs = tomllib.loads(sim.jobs_toml(date(2024, 1, 1), "2024-02-29"))["job"]
    by_dataset = {job["dataset"]: job for job in jobs}
    assert by_dataset.keys() == DATASETS.keys()
    assert by_dataset["medida_5min"]["start"] == date(2024, 2, 28)


def test_it_stops_under_a_stalled_reply(tmp_path, connect):
    arrived = threading.Event()
    settings = Settings(stall_seconds=3600, script=lambda seen: arrived.set() or "stall")
    with Simulator(tmp_path, settings) as sim:
        client = connect(sim)
        client.send("listarRepresentacao", client.envelope("listarRepresentacao", ""))
        assert arrived.wait(20)
    with pytest.raises(OSError):
        client.connection.getresponse()


def test_a_busy_port_is_explained(sim, tmp_path):
    with pytest.raises(ConfigError, match="cannot listen"), Simulator(tmp_path, port=sim.port):
        pass


def test_the_log_has_every_request_and_no_password_while_memory_is_bounded(tmp_path, connect):
    log = tmp_path / "log.ndjson"
    settings = Settings(users={"firma": "segredo"}, max_seen=2)
    with Simulator(tmp_path, settings, log_file=log) as sim:
        for _ in range(3):
            connect(sim).hours()
        assert [json.loads(line)["connection"] for line in log.read_bytes().splitlines()] == [
            1,
            2,
            3,
        ]
    assert b"segredo" not in log.read_bytes()
    assert [seen.connection for seen in sim.requests] == [2, 3]


@pytest.mark.parametrize(
    "knob",
    [
        {"profiles": 0},
        {"fault_rate": 1.5},
        {"latency_seconds": float("nan")},
        {"too_long": "explode"},
        {"fault_kinds": ["gremlins"]},
        {"refused_keys": {"1": "no"}},
    ],
)
def test_a_bad_knob_is_named(knob):
    with pytest.raises(ConfigError, match=next(iter(knob))):
        Settings(**knob)
