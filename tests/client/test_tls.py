import re
import socket
import ssl
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from harvester.client.connection.certificate import load_certificate
from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.errors import ConfigError
from harvester.simulator import Settings, Simulator
from harvester.simulator.certificates import Certificates
from tests.support.site import hours, job

JOB = job(points=["P1"], end="2024-01-01")


def with_account(site, **changes):
    account = site.sim.account_toml()
    for key, value in changes.items():
        account = re.sub(rf"^{key} = .*\n", "", account, flags=re.M)
        account += f"{key} = '{value}'\n" if value else ""
    return site.configure(JOB, accounts=account, http={"max_attempts": 2})


def test_a_pem_pair_works_like_a_pfx(site):
    files = site.sim.certificates
    assert (
        with_account(site, certificate=files.pem_chain, private_key=files.pem_key)
        .harvest()
        .complete
    )
    assert site.starts() == hours("2024-01-01", "2024-01-01")


def test_the_plain_key_never_touches_the_disk(site, monkeypatch):
    loaded, load = {}, ssl.SSLContext.load_cert_chain

    def spy(context, path, *arguments, **options):
        loaded[path] = Path(path).read_text()
        load(context, path, *arguments, **options)

    monkeypatch.setattr(ssl.SSLContext, "load_cert_chain", spy)
    assert with_account(site).harvest().complete
    [(path, text)] = loaded.items()
    assert re.findall("BEGIN (.*KEY)", text) == ["ENCRYPTED PRIVATE KEY"]
    assert not Path(path).exists()


def test_a_wrong_certificate_password_sends_nothing(site):
    (wrong := site.folder / "wrong").write_text("not-it")
    with pytest.raises(ConfigError, match=r"certificate_password_file.*does not open"):
        with_account(site, certificate_password_file=wrong).harvest()
    assert not site.asked()
    assert not site.store.exists()


def test_a_file_that_is_missing_or_is_no_certificate_is_named(site):
    path = site.folder / "mine.pfx"
    with pytest.raises(ConfigError, match=r"key 'certificate': cannot read .*mine\.pfx"):
        with_account(site, certificate=path).harvest()
    path.write_bytes(b"PK\x03\x04")
    with pytest.raises(ConfigError, match=r"key 'certificate': is neither a \.pfx nor PEM"):
        site.harvest()


def test_a_certificate_without_its_chain_is_reported_as_refused(site):
    files, end = site.sim.certificates, "-----END CERTIFICATE-----\n"
    (leaf := site.folder / "leaf.pem").write_text(
        files.pem_chain.read_text().partition(end)[0] + end
    )
    summary = with_account(site, certificate=leaf, private_key=files.pem_key).harvest()
    assert (summary.exit_code, summary.failures[0].cause) == (3, "certificate_refused")
    assert "chain" in summary.failures[0].remedy


def test_an_untrusted_server_never_gets_the_password(site):
    summary = with_account(site, ca_file=None).harvest()
    assert (summary.exit_code, summary.failures[0].cause) == (3, "server_not_trusted")
    assert not site.asked()


def test_connections_are_kept_alive(site):
    site.configure(job(points=[f"P{n}" for n in range(20)]), http={"concurrency": 2}).harvest()
    assert len({seen.connection for seen in site.asked()}) <= 2


def test_a_certificate_near_its_end_is_warned_of(site):
    with Simulator(
        site.folder / "other", Settings(any_point=True, certificate_days=20)
    ) as site.sim:
        summary = site.configure(JOB).harvest()
    assert summary.complete
    assert "certificate expires" in summary.notes[0]


def quirky(site, quirk):
    return Simulator(site.folder / quirk, Settings(any_point=True, tls_quirk=quirk))


@pytest.mark.parametrize("quirk", ["late-certificate", "lax-root"])
def test_a_late_request_for_the_certificate_and_a_lax_root_both_work(site, quirk):
    with quirky(site, quirk) as site.sim:
        assert with_account(site).harvest().rows == 24


def test_a_missing_intermediate_is_named_and_is_enough_by_itself(site):
    with quirky(site, "no-intermediate") as site.sim:
        [problem] = with_account(site).harvest().failures
        assert problem.cause == "server_not_trusted"
        assert "'Intermediate'" in problem.message
        assert "'Intermediate'" in problem.remedy
        assert with_account(site, ca_file=site.sim.certificates.intermediate).harvest().complete


def test_a_server_that_hangs_up_on_our_ciphers_is_not_said_to_refuse_the_certificate(site):
    with quirky(site, "rsa-key-exchange") as site.sim:
        [problem] = with_account(site).harvest().failures
    assert problem.cause == "tls_mismatch"


def test_a_mismatch_that_the_server_announces_is_tried_once(site):
    with quirky(site, "rsa-key-exchange") as other:
        context = other.certificates.server_context()

    def refuse_one():
        with listener, listener.accept()[0] as connection, suppress(OSError):
            context.wrap_socket(connection, server_side=True)

    listener = socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=refuse_one, daemon=True).start()
    summary = with_account(site, url=f"https://127.0.0.1:{listener.getsockname()[1]}").harvest()
    assert (summary.requests, summary.failures[0].cause) == (1, "tls_mismatch")
    assert "RSA key exchange" in summary.failures[0].remedy


def test_a_port_that_does_not_speak_tls_is_tried_once(site):
    with Simulator(site.folder / "plain", Settings(tls=False)) as plain:
        summary = with_account(site, url=f"https://127.0.0.1:{plain.port}").harvest()
    assert (summary.requests, summary.failures[0].cause) == (1, "tls_mismatch")


def read_certificate(site):
    return load_certificate(load_config(site.config, Clock().today()).accounts[0])


@pytest.mark.parametrize("form", ["pem", "pfx"])
def test_the_chain_is_put_in_order_and_strangers_are_left_out(site, form):
    files, password = site.sim.certificates, site.sim.certificates.password.encode()
    (stranger := Certificates(site.folder)).prepare(1)  # the same names, with other keys
    paths = (stranger.intermediate, files.ca_file, files.intermediate, files.pem_chain)
    *pool, leaf = (x509.load_pem_x509_certificate(path.read_bytes()) for path in paths)
    key = serialization.load_pem_private_key(files.pem_key.read_bytes(), password)
    lock = serialization.BestAvailableEncryption(password)
    contents = {
        "pem": b"".join(path.read_bytes() for path in (*paths, files.pem_key)),
        "pfx": pkcs12.serialize_key_and_certificates(b"", key, leaf, pool, lock),
    }
    (path := site.folder / "shuffled").write_bytes(contents[form])
    certificate = read_certificate(with_account(site, certificate=path))
    assert (certificate.leaf, *certificate.chain) == (leaf, pool[2], pool[1])
    assert certificate.keys_in_file == 1


def test_a_file_with_two_keys_is_pointed_out(site):
    files = site.sim.certificates
    (other := Certificates(site.folder)).prepare(1)
    paths = (files.pem_key, files.pem_chain, other.pem_key, other.pem_chain)
    (path := site.folder / "two").write_bytes(b"".join(each.read_bytes() for each in paths))
    summary = with_account(site, certificate=path).harvest()
    assert summary.complete
    assert "holds 2 private keys" in summary.notes[0]


def test_two_keys_are_counted_in_a_pfx_too(site):
    def der(tag, *parts):
        return bytes([tag, 0x82]) + len(content := b"".join(parts)).to_bytes(2) + content

    def safes(files):
        loaded = pkcs12.load_key_and_certificates(files.pfx.read_bytes(), files.password.encode())
        pfx = pkcs12.serialize_key_and_certificates(b"", *loaded, serialization.NoEncryption())
        return pfx[34 : 34 + int.from_bytes(pfx[32:34])]  # inside five headers, before the MAC

    (other := Certificates(site.folder)).prepare(1)
    both = der(0xA0, der(0x04, der(0x30, safes(site.sim.certificates), safes(other))))
    data = der(0x30, bytes.fromhex("06092a864886f70d010701"), both)
    (path := site.folder / "two.pfx").write_bytes(der(0x30, b"\x02\x01\x03", data))
    with_account(site, certificate=path, certificate_password_file=None)
    assert read_certificate(site).keys_in_file == 2
