"""One request over a pooled connection: a decoded reply, or a `Failure` that says why not."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from pathlib import Path
from types import SimpleNamespace

import aiohttp

from harvester.client.connection.diagnosis import Attempt, StaleConnection, diagnose
from harvester.client.connection.tls import HANDSHAKES
from harvester.client.credentials import Credentials
from harvester.client.replies.body import decode_body
from harvester.client.replies.evidence import Exchange, Unreadable
from harvester.client.replies.excerpt import Excerpt
from harvester.client.replies.judgement import judge, retry_after_seconds, server_time
from harvester.client.replies.memory import Drain
from harvester.client.replies.redaction import Redactor
from harvester.client.shared import Shared
from harvester.failures import Cause, Failure
from harvester.limits import MAX_TRACED_REPLY_BYTES, MAX_UNREADABLE_REPLY_BYTES
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Query, build_envelope

_HEADERS = {
    "Content-Type": "text/xml; charset=utf-8",
    "Accept-Encoding": "gzip",
    "User-Agent": "ccee-harvester",
}
_MAX_MESSAGE_CHARACTERS = 400
_MAX_CODE_CHARACTERS = 80
# Every connection holds a few times this while the decoder is busy with another.
_READ_AHEAD_BYTES = 64 * 2**10
# When one kept-alive connection has been dropped, the others are likely to be.
_SECONDS_WITHOUT_REUSE = 30

OnSending = Callable[[], Awaitable[None]]


class Transport:
    """One account's connections."""

    def __init__(
        self,
        url: str,
        credentials: Credentials,
        timeout_seconds: float,
        shared: Shared,
        unreadable_folder: Path | None,
        drain: Drain | None,
    ) -> None:
        self._url = url
        self._credentials = credentials
        self._timeout_seconds = timeout_seconds
        self._shared = shared
        self._drain = drain
        self._clock = shared.clock
        self._redactor = Redactor(credentials.secrets)
        self._unreadable = Unreadable(unreadable_folder) if unreadable_folder else None
        self._pooled = _session(credentials, keep_alive=True)
        self._unpooled = _session(credentials, keep_alive=False)
        self._reuse_from = -math.inf
        self.clock_error_seconds: float | None = None

    async def close(self) -> None:
        await self._pooled.close()
        await self._unpooled.close()

    def begin_pass(self) -> None:
        if self._unreadable:
            self._unreadable.begin_pass()

    async def post(self, query: Query, on_sending: OnSending) -> Reply:
        """`on_sending` is awaited once there is a connection, just before the first byte goes."""
        dataset, trace = query.folder.dataset, self._shared.trace
        exchange = Exchange(
            self._clock.now(),
            dataset.operation,
            self._url + dataset.service.path,
            {**_HEADERS, "SOAPAction": dataset.operation},
            build_envelope(query, self._credentials.login),
            Excerpt(MAX_TRACED_REPLY_BYTES if trace else MAX_UNREADABLE_REPLY_BYTES),
        )
        try:
            reply = await self._connect(query, exchange, on_sending)
        except Failure as failure:
            await self._report(exchange, failure)
            raise failure from None
        if trace:
            await trace.add(exchange, f"{reply.rows} row(s)", self._redactor)
        return reply

    async def _connect(self, query: Query, exchange: Exchange, on_sending: OnSending) -> Reply:
        proxy = self._credentials.proxy
        attempt = Attempt(proxy, is_tls=self._url.startswith("https"))
        HANDSHAKES.set(attempt.handshakes)
        session = self._pooled if self._clock.monotonic() >= self._reuse_from else self._unpooled
        try:
            async with (
                asyncio.timeout(self._timeout_seconds) as deadline,
                session.post(
                    exchange.url,
                    data=exchange.envelope,
                    headers=exchange.headers,
                    allow_redirects=False,
                    proxy=proxy.url if proxy else None,
                    proxy_headers=proxy.headers if proxy else None,
                    trace_request_ctx={"attempt": attempt, "on_sending": on_sending},
                ) as response,
            ):
                exchange.response = response
                return await self._read(query, response, exchange.body, deadline)
        except TimeoutError:
            lacking = "gave no whole reply" if attempt.is_sent else "took no connection"
            problem = f"{lacking} within {self._timeout_seconds:g} s"
            raise attempt.passing(Cause.TIMEOUT, problem) from None
        except (aiohttp.ClientError, OSError) as error:
            failure = diagnose(error, attempt)
            if isinstance(failure, StaleConnection):
                self._reuse_from = self._clock.monotonic() + _SECONDS_WITHOUT_REUSE
            raise failure from None

    async def _read(
        self,
        query: Query,
        response: aiohttp.ClientResponse,
        body: Excerpt,
        deadline: asyncio.Timeout,
    ) -> Reply:
        if (sent_at := server_time(response)) is not None:
            self.clock_error_seconds = self._clock.now() - sent_at
        # Faults come with HTTP 500, so the body is read before the status is judged.
        try:
            with self._shared.memory.share(deadline, self._drain) as take_memory:
                reply = await decode_body(response, query.folder.dataset, body, take_memory)
            if response.status == 200 or (reply.is_fault and response.status == 500):
                return reply
            raise Failure(Cause.GARBLED, "the reply has an error status")
        except Failure as failure:
            judged = judge(response, body, failure, self._credentials.proxy)
            judged.retry_after_seconds = retry_after_seconds(response, self._clock.now())
            body.is_unreadable = failure.cause is Cause.GARBLED
            raise judged from None

    async def _report(self, exchange: Exchange, failure: Failure) -> None:
        """Takes the secrets out of a failure, as a fault may quote the request, and files it."""
        redactor = self._redactor
        message = " ".join(redactor.text(failure.message).split())[:_MAX_MESSAGE_CHARACTERS]
        code, transaction_id = (
            text and redactor.text(text)[:_MAX_CODE_CHARACTERS]
            for text in (failure.code, failure.transaction_id)
        )
        failure.reword(message, code, transaction_id)
        if trace := self._shared.trace:
            await trace.add(exchange, str(failure), redactor)
        if self._unreadable and exchange.body.is_unreadable:
            path = await self._unreadable.example(exchange, str(failure), redactor)
            failure.reword(f"{message} (see {path})" if path else message, code, transaction_id)


def _session(credentials: Credentials, *, keep_alive: bool) -> aiohttp.ClientSession:
    tracing = aiohttp.TraceConfig()
    tracing.on_connection_reuseconn.append(_on_reuse)
    tracing.on_request_headers_sent.append(_on_sending)
    return aiohttp.ClientSession(
        # The bounds and the time limit are ours: aiohttp's would count the wait for a turn.
        connector=aiohttp.TCPConnector(ssl=credentials.tls, limit=0, force_close=not keep_alive),
        timeout=aiohttp.ClientTimeout(),
        cookie_jar=aiohttp.DummyCookieJar(),
        auto_decompress=False,
        read_bufsize=_READ_AHEAD_BYTES,
        trace_configs=[tracing],
    )


async def _on_reuse(_session: object, context: SimpleNamespace, _params: object) -> None:
    context.trace_request_ctx["attempt"].is_reused = True


async def _on_sending(_session: object, context: SimpleNamespace, _params: object) -> None:
    # A proxy's CONNECT is traced too, and has no context.
    if context.trace_request_ctx:
        await context.trace_request_ctx["on_sending"]()
        context.trace_request_ctx["attempt"].is_sent = True
