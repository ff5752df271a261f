import asyncio
import re
import ssl
import threading
from pathlib import Path

import pytest

from harvester.errors import ConfigError
from harvester.simulator import Settings, Simulator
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


@pytest.fixture
def proxy():
    """A CONNECT proxy on loopback that notes each request."""
    loop, heads = asyncio.new_event_loop(), []

    async def pipe(reader, writer):
        while data := await reader.read(65536):
            writer.write(data)
        writer.close()

    async def tunnel(reader, writer):
        heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
        far = await asyncio.open_connection("127.0.0.1", heads[-1].split()[1].rpartition(":")[2])
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(pipe(reader, far[1]), pipe(far[0], writer), return_exceptions=True)

    server = loop.run_until_complete(asyncio.start_server(tunnel, "127.0.0.1", 0))
    (thread := threading.Thread(target=loop.run_forever)).start()
    yield server.sockets[0].getsockname()[1], heads
    loop.call_soon_threadsafe(server.close)
    loop.call_soon_threadsafe(loop.call_later, 0.1, loop.stop)
    thread.join()
    loop.close()


def test_https_proxy_is_honoured(site, proxy, monkeypatch):
    port, heads = proxy
    monkeypatch.setenv("HTTPS_PROXY", f"http://user:secret@127.0.0.1:{port}")
    assert with_account(site).harvest().complete
    assert heads[0].startswith(f"CONNECT 127.0.0.1:{site.sim.port} ")
    assert "Proxy-Authorization" in heads[0]
