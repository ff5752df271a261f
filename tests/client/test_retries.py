"""The fault table, with canned replies and a clock that jumps."""

import asyncio
import gzip
import json
import zlib
from datetime import date
from types import SimpleNamespace

import aiohttp
import pytest
from aioresponses import CallbackResult

from harvester.client.account import AccountClient
from harvester.client.credentials import Credentials
from harvester.client.shared import Shared
from harvester.config.load import load_config
from harvester.failures import Cause, Failure
from harvester.periods import Span
from harvester.soap.envelope import Query
from tests.support.replies import bare_fault, fault, hour, measurements

URL = "http://127.0.0.1:9"
PASSWORD = "s<gr&do"
CONFIG = f"""
account = [{{ url = "{URL}", username = "u", password_env = "A_PASSWORD" }}]
job = [{{ dataset = "medida_final", profile = 1, points = ["P1"], start = 2024-01-01 }}]
http = {{ max_attempts = 4 }}
"""
GOOD = CallbackResult(body=measurements(hour()))
GATEWAY_ERROR = CallbackResult(status=500, body=bare_fault("env:Server", "Internal Error"))


def faulty(code, message="Erro", **options):
    return CallbackResult(status=500, body=fault(code, message), **options)


@pytest.fixture
async def ccee(tmp_path, monkeypatch, http, virtual_clock):
    """Answers from `replies` in order, then with `otherwise(request_body)`."""
    monkeypatch.setenv("A_PASSWORD", PASSWORD)
    (path := tmp_path / "c.toml").write_text(CONFIG)
    config = load_config(path, date(2024, 2, 1))
    [account], [job] = config.accounts, config.jobs
    client = AccountClient(config, account, Credentials.read(account), Shared(virtual_clock))
    server = SimpleNamespace(replies=[], otherwise=lambda _: GOOD, times=[], clock=virtual_clock)

    async def answer(_url, data, **_):
        server.times.append(virtual_clock.monotonic())
        await asyncio.sleep(1)
        reply = server.replies.pop(0) if server.replies else server.otherwise(data)
        if isinstance(reply, Exception):
            raise reply
        return reply

    async def ask(point="P1", profile="1"):
        query = Query(job.folder, profile, (point,), Span(date(2024, 1, 1), date(2024, 1, 31)))
        try:
            return (await client.service(job.folder.dataset.service).call(query)).rows
        except Failure as failure:
            return failure

    http.post(URL + job.folder.dataset.service.path, callback=answer, repeat=True)
    server.ask = ask
    server.ask_many = lambda count: asyncio.gather(*(ask(f"P{n}") for n in range(count)))
    yield server
    await client.close()


PASSING = {
    **{str(code): faulty(code) for code in (1001, 3002, 4001, 9999)},
    "gateway": GATEWAY_ERROR,
    "gateway-status": faulty(504),
    "gateway-code": CallbackResult(
        status=500, body=bare_fault("s:Server", "Erro", "<errorCode>OSB-382000</errorCode>")
    ),
    **{
        str(status): CallbackResult(status=status, body="<html>") for status in (500, 502, 503, 504)
    },
    "html": CallbackResult(body="<html><body>Aguarde</body></html>"),
    "cut": CallbackResult(body=GOOD.body[:-30]),
    "empty": CallbackResult(body=""),
    "rows-with-500": CallbackResult(status=500, body=measurements()),
    "cut-gzip": CallbackResult(
        body=gzip.compress(GOOD.body)[:-4], headers={"Content-Encoding": "gzip"}
    ),
    "timeout": TimeoutError(),
}


@pytest.mark.parametrize("reply", PASSING.values(), ids=PASSING)
async def test_a_passing_fault_is_retried_a_bounded_number_of_times(ccee, reply):
    ccee.replies = [reply] * 3
    assert await ccee.ask() == 1
    ccee.replies = [reply] * 4
    assert isinstance(await ccee.ask(), Failure)
    assert len(ccee.times) == 8


async def test_back_off_grows_and_is_jittered(ccee):
    pauses = []
    for _ in range(2):
        ccee.replies, ccee.times = [faulty(1001)] * 3, []
        await ccee.ask()
        pauses.append([b - a - 1 for a, b in zip(ccee.times, ccee.times[1:], strict=False)])
    assert all(run == sorted(run) and run[0] >= 0.25 for run in pauses)
    assert pauses[0] != pytest.approx(pauses[1])


@pytest.mark.parametrize("code", [2002, 3006, 3007, 5555])
async def test_a_refusal_is_not_repeated(ccee, code):
    ccee.replies = [faulty(code)]
    failure = await ccee.ask()
    assert (failure.cause, failure.transaction_id, len(ccee.times)) == (
        Cause.REFUSED,
        f"tx-{code}",
        1,
    )


async def test_no_data_is_no_failure(ccee):
    ccee.replies = [faulty(3001)]
    assert await ccee.ask() == 0


@pytest.mark.parametrize("reply", [faulty(2003), CallbackResult(status=429, body="")])
async def test_a_quota_refusal_costs_no_attempt(ccee, reply):
    ccee.replies = [reply] * 9
    assert await ccee.ask() == 1


async def test_retry_after_is_honoured_by_every_request(ccee):
    await ccee.ask()
    ccee.replies = [CallbackResult(status=429, body="", headers={"Retry-After": "40"})]
    refused = asyncio.create_task(ccee.ask())
    await asyncio.sleep(2)
    assert [await ccee.ask("P2"), await refused] == [1, 1]
    assert min(ccee.times[2:]) >= ccee.times[1] + 41


TOLD_TO_WAIT = [
    {"Retry-After": "25"},
    {"Retry-After": "Mon, 01 Jan 2001 00:00:25 GMT", "Date": "Mon, 01 Jan 2001 00:00:00 GMT"},
]


@pytest.mark.parametrize("headers", TOLD_TO_WAIT)
async def test_a_503_is_waited_out_by_the_servers_clock(ccee, headers):
    ccee.replies = [CallbackResult(status=503, body="", headers=headers)]
    assert await ccee.ask_many(3) == [1, 1, 1]
    assert ccee.times[1] - ccee.times[0] == pytest.approx(26, abs=0.5)


async def test_a_wait_of_hours_ends_the_service_at_once(ccee):
    ccee.otherwise = lambda _: CallbackResult(status=503, body="", headers={"Retry-After": "7200"})
    assert {failure.cause for failure in await ccee.ask_many(3)} == {Cause.OUTAGE}
    assert len(ccee.times) == 1


async def test_endless_quota_refusals_end(ccee):
    ccee.otherwise = lambda _: faulty(2003)
    assert (await ccee.ask()).cause is Cause.QUOTA


async def test_a_wrong_password_is_sent_once_even_after_a_passing_fault(ccee):
    ccee.replies = [faulty(1001)]
    ccee.otherwise = lambda _: faulty(2001, "Usuario ou senha invalidos")
    assert {failure.cause for failure in await ccee.ask_many(20)} == {Cause.LOGIN}
    assert len(ccee.times) == 2


WRONG_LOGIN = "Usuário ou senha inválidos"
LOGIN_FAULTS = {
    "no-code": bare_fault("env:Server", WRONG_LOGIN),
    "in-detail": bare_fault("env:Client", "Erro", f"<x xmlns='urn:x'><y>{WRONG_LOGIN}</y></x>"),
    "passing-code": fault(9999, WRONG_LOGIN.upper()),
    "no-data-code": fault(3001, WRONG_LOGIN),
    "misread": bare_fault("env:Server", WRONG_LOGIN.encode().decode("latin-1")),
    "ws-security": bare_fault("wsse:FailedAuthentication", "Erro"),
    "soap-1.2": fault(1, WRONG_LOGIN).replace(b"schemas.xmlsoap.org/soap/", b"www.w3.org/"),
    "html": b"<html><body>Usu&aacute;rio ou <b>senha</b> inv&aacute;lidos</body></html>",
    "json": json.dumps({"erro": WRONG_LOGIN}).encode(),
    "text": WRONG_LOGIN.encode("latin-1"),
}


@pytest.mark.parametrize("body", LOGIN_FAULTS.values(), ids=LOGIN_FAULTS)
async def test_a_refused_login_is_known_however_it_is_dressed(ccee, body):
    ccee.otherwise = lambda _: CallbackResult(status=500, body=body)
    assert {failure.cause for failure in await ccee.ask_many(5)} == {Cause.LOGIN}
    assert len(ccee.times) == 1


async def test_a_fault_that_quotes_the_security_header_is_not_a_refused_login(ccee):
    ccee.replies = [faulty(2002, "invalid content: &lt;oas:Password&gt;x&lt;/oas:Password&gt;")]
    assert (await ccee.ask()).cause is Cause.REFUSED


async def test_an_unrepresented_profile_is_asked_for_once_and_spares_the_others(ccee):
    ccee.replies = [faulty(2001, "Usuario nao esta autorizado a usar o codigoPerfilAgente")]
    assert {failure.cause for failure in await ccee.ask_many(5)} == {Cause.PROFILE}
    assert (await ccee.ask(profile="2"), len(ccee.times)) == (1, 2)


@pytest.mark.parametrize(
    "reply", [faulty(2001), CallbackResult(status=302, body="", headers={"Location": URL})]
)
async def test_an_unauthorised_service_is_asked_once(ccee, reply):
    ccee.otherwise = lambda _: reply
    assert {failure.cause for failure in await ccee.ask_many(5)} == {Cause.FORBIDDEN}
    assert len(ccee.times) == 1


async def test_a_dead_service_costs_probes_not_attempts(ccee):
    ccee.otherwise = lambda _: faulty(1001)
    assert {failure.cause for failure in await ccee.ask_many(100)} == {Cause.OUTAGE}
    assert len(ccee.times) < 25


@pytest.mark.parametrize("reply", [faulty(1001), GATEWAY_ERROR])
async def test_work_outlasts_an_outage_longer_than_its_own_attempts(ccee, reply):
    await ccee.ask()
    back_at = ccee.clock.monotonic() + 25
    ccee.otherwise = lambda _: GOOD if ccee.clock.monotonic() > back_at else reply
    assert await ccee.ask_many(100) == [1] * 100
    assert len(ccee.times) < 140


async def test_many_bad_keys_are_not_mistaken_for_an_outage(ccee):
    await ccee.ask("GOOD")
    ccee.otherwise = lambda request: GOOD if b"GOOD" in request else faulty(9999)
    assert {failure.cause for failure in await ccee.ask_many(30)} == {Cause.UNAVAILABLE}
    assert await ccee.ask("GOOD") == 1


async def test_probes_move_on_from_a_key_that_has_turned_bad(ccee):
    await ccee.ask("BAD")
    back_at = ccee.clock.monotonic() + 10
    ccee.otherwise = lambda request: (
        GOOD if ccee.clock.monotonic() > back_at and b"BAD" not in request else faulty(9999)
    )
    assert await ccee.ask_many(20) == [1] * 20


async def test_one_key_never_stands_for_the_service(ccee):
    ccee.otherwise = lambda request: faulty(9999) if b"BAD" in request else GOOD
    months = await asyncio.gather(*(ccee.ask("BAD") for _ in range(60)))
    assert {failure.cause for failure in months} == {Cause.OUTAGE}
    assert len(ccee.times) < 25
    assert await ccee.ask("P1") == 1


async def test_a_repeated_4001_is_about_its_key_and_is_not_retried_again(ccee):
    ccee.otherwise = lambda request: faulty(4001) if b"BAD" in request else GOOD
    for _ in range(20):
        failure = await ccee.ask("BAD")
        assert (failure.cause, failure.code) == (Cause.DENIED, "4001")
    assert len(ccee.times) == 4 + 19
    ccee.replies = [faulty(4001)] * 3
    assert await ccee.ask("P1") == 1


async def test_an_operation_that_only_gets_4001_is_asked_once_a_key_and_is_no_outage(ccee):
    ccee.otherwise = lambda _: faulty(4001)
    assert {(await ccee.ask(f"P{n}")).cause for n in range(30)} == {Cause.DENIED}
    assert len(ccee.times) == 10 * 4 + 20


async def test_hang_ups_mean_a_refused_certificate_only_before_any_reply(ccee):
    ccee.replies = [GOOD, *[aiohttp.ServerDisconnectedError()] * 4]
    assert (await ccee.ask(), (await ccee.ask()).cause) == (1, Cause.NETWORK)


async def test_a_fault_that_quotes_the_password_does_not_repeat_it(ccee):
    ccee.replies = [faulty(2002, "invalid s&lt;gr&amp;do and s&amp;lt;gr&amp;amp;do")]
    assert str((await ccee.ask()).copy()).endswith("invalid *** and ***")


@pytest.mark.parametrize(
    ("body", "encoding", "name"),
    [
        (b"<html><head><title>Bloqueado</title><br>", "", "an HTML page, 'Bloqueado'"),
        (b'{"erro": 1}', "", "JSON"),
        (b"Service Unavailable", "", "plain text"),
        (b'<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope"/>', "", "SOAP 1.2"),
        (zlib.compress(GOOD.body), "deflate", "compressed with deflate"),
        (gzip.compress(GOOD.body) + b"junk", "gzip", "gzip stream is damaged"),
        (b"", "", "empty"),
    ],
    ids=range(7),
)
async def test_an_unreadable_reply_is_named_for_what_it_is(ccee, body, encoding, name):
    ccee.otherwise = lambda _: CallbackResult(body=body, headers={"Content-Encoding": encoding})
    assert name in (await ccee.ask()).message


@pytest.mark.parametrize(
    ("body", "encoding"), [(gzip.compress(GOOD.body), ""), (GOOD.body, "gzip")], ids=["zip", "not"]
)
async def test_the_bytes_say_whether_a_reply_is_gzip(ccee, body, encoding):
    ccee.replies = [CallbackResult(body=body, headers={"Content-Encoding": encoding})]
    assert (await ccee.ask(), len(ccee.times)) == (1, 1)


async def test_a_gzip_bomb_is_refused(ccee):
    bomb = gzip.compress(measurements(" " * 50_000_000), 1)
    ccee.replies = [CallbackResult(body=bomb, headers={"Content-Encoding": "gzip"})]
    assert ((await ccee.ask()).cause, len(ccee.times)) == (Cause.TOO_LARGE, 1)


@pytest.mark.parametrize("declaration", [b"", b'<?xml version="1.0"?>'])
async def test_the_headers_charset_counts_when_the_document_names_none(ccee, declaration):
    body = declaration + measurements(hour(point="ÇÃ")).decode().encode("latin-1")
    ccee.replies = [CallbackResult(body=body, content_type="text/xml; charset=ISO-8859-1")]
    assert (await ccee.ask(), len(ccee.times)) == (1, 1)
