import asyncio
import base64
import threading
from types import SimpleNamespace

import pytest

from harvester.client.connection.proxy import Proxy, parse_proxy
from harvester.errors import ConfigError
from tests.support.site import codes, job


@pytest.fixture
def proxy(site, monkeypatch):
    """A CONNECT proxy that leads only to the simulator. It notes each request, and may refuse."""
    loop, state = asyncio.new_event_loop(), SimpleNamespace(heads=[], refusal=None)

    async def pipe(reader, writer):
        while data := await reader.read(65536):
            writer.write(data)
        writer.close()

    async def tunnel(reader, writer):
        state.heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
        if state.refusal is not None:
            writer.write(state.refusal and f"HTTP/1.1 {state.refusal}\r\n\r\n".encode())
            writer.close()
            return
        far = await asyncio.open_connection("127.0.0.1", site.sim.port)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(pipe(reader, far[1]), pipe(far[0], writer), return_exceptions=True)

    server = loop.run_until_complete(asyncio.start_server(tunnel, "127.0.0.1", 0))
    (thread := threading.Thread(target=loop.run_forever)).start()
    port = server.sockets[0].getsockname()[1]
    monkeypatch.setenv("HTTPS_PROXY", rf"http://EMPRESA\ana:s€nh@#1@127.0.0.1:{port}")
    yield state
    loop.call_soon_threadsafe(server.close)
    loop.call_soon_threadsafe(loop.call_later, 0.1, loop.stop)
    thread.join()
    loop.close()


def test_a_domain_login_works_as_it_was_typed(site, proxy):
    assert site.configure(job(points=["P1"], end="2024-01-01")).harvest().rows == 24
    token = base64.b64encode(r"EMPRESA\ana:s€nh@#1".encode()).decode()
    assert proxy.heads[0].startswith(f"CONNECT 127.0.0.1:{site.sim.port} ")
    assert f"Proxy-Authorization: Basic {token}\r\n" in proxy.heads[0]


@pytest.mark.parametrize(
    ("challenge", "words"), [('Basic realm="x"', "refused the login"), ("NTLM", "only NTLM")]
)
def test_a_refused_login_is_sent_once_by_all_accounts_together(site, proxy, challenge, words):
    proxy.refusal = f"407 Login\r\nProxy-Authenticate: {challenge}"
    site.sim.settings.users = {"a": "segredo-a", "b": "segredo-b"}
    jobs = [job(account=name, points=[name + code for code in codes(9)]) for name in "ab"]
    accounts = site.sim.account_toml("a", "a") + site.sim.account_toml("b", "b")
    summary = site.configure(*jobs, job("pld_horario", account="a"), accounts=accounts).harvest()
    assert (summary.exit_code, len(proxy.heads)) == (3, 1)
    assert {problem.cause for problem in summary.failures} == {"proxy_login_refused"}
    assert words in summary.failures[0].message


@pytest.mark.parametrize(("refusal", "tries"), [(b"", 2), ("502 Bad", 2), ("403 No", 1)])
def test_a_tunnel_that_does_not_open_is_blamed_on_the_proxy(site, proxy, refusal, tries):
    proxy.refusal = refusal
    summary = site.configure(job(points=["P1"]), http={"max_attempts": 2}).harvest()
    [problem] = summary.failures
    assert (summary.exit_code, len(proxy.heads)) == (1, tries)
    assert problem.message.startswith("the proxy 127.0.0.1:")
    assert "HTTPS_PROXY" in problem.remedy


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("proxy.test:3128", Proxy("http", "proxy.test", 3128)),
        ('"HTTP://proxy.test/" ', Proxy("http", "proxy.test", 80)),
        ("http://D%5Cana:a%40b@[::1]:8", Proxy("http", "::1", 8, "D\\ana", "a@b")),
        ("ana:a:/b?[100%@proxy.test:8", Proxy("http", "proxy.test", 8, "ana", "a:/b?[100%")),
    ],
)
def test_the_setting_is_read_escaped_or_not(setting, expected):
    assert parse_proxy(setting) == expected


@pytest.mark.parametrize("setting", ["socks5://ana:segredo@proxy.test", "http://ana:segredo@:x"])
def test_a_bad_setting_is_refused_without_being_quoted(setting):
    with pytest.raises(ConfigError, match="HTTPS_PROXY") as refused:
        parse_proxy(setting)
    assert "segredo" not in str(refused.value)
