"""One request over a pooled connection: a decoded reply, or a `Failure` that says why not."""

import os
import re
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from types import SimpleNamespace
from xml.sax.saxutils import escape

import aiohttp

from harvester.client.body import decode_body
from harvester.client.credentials import Credentials
from harvester.clock import Clock
from harvester.failures import Cause, Failure
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Query, build_envelope

_CERTIFICATE_ALERT = re.compile(r"ALERT_(\w*CERTIFICATE\w*|UNKNOWN_CA|ACCESS_DENIED)")
_MAX_MESSAGE_CHARACTERS = 400
# Every connection holds a few times this while the decoder is busy with another.
_READ_AHEAD_BYTES = 128 * 2**10


class QuotaRefusal(Failure):
    retry_after_seconds: float | None = None


class HungUp(Failure):
    """The server closed a connection before answering, which is also how it refuses a client."""


class Transport:
    def __init__(
        self, url: str, credentials: Credentials, timeout_seconds: float, clock: Clock
    ) -> None:
        self._url = url
        self._credentials = credentials
        self._timeout_seconds = timeout_seconds
        self._clock = clock
        self.clock_error_seconds: float | None = None
        tracing = aiohttp.TraceConfig()
        tracing.on_request_headers_sent.append(_on_sending)
        self._session = aiohttp.ClientSession(
            # Each service has its own bound. A shared one would let a slow service starve the rest.
            connector=aiohttp.TCPConnector(ssl=credentials.tls, limit=0),
            timeout=aiohttp.ClientTimeout(
                total=timeout_seconds, ceil_threshold=timeout_seconds + 1
            ),
            headers={
                "Content-Type": "text/xml; charset=utf-8",
                "Accept-Encoding": "gzip",
                "User-Agent": "ccee-harvester",
            },
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            read_bufsize=_READ_AHEAD_BYTES,
            trace_configs=[tracing],
        )

    async def close(self) -> None:
        await self._session.close()

    async def post(self, query: Query, on_sending: Callable[[], Awaitable[None]]) -> Reply:
        """`on_sending` is awaited once there is a connection, just before the first byte goes."""
        try:
            return await self._post(query, on_sending)
        except Failure as failure:
            raise self._without_secrets(failure) from None
        except TimeoutError:
            message = f"no whole reply within {self._timeout_seconds:g} s"
            raise Failure(Cause.TIMEOUT, message) from None
        except (aiohttp.ClientError, OSError) as error:
            raise _connection_failure(error) from None

    async def _post(self, query: Query, on_sending: Callable[[], Awaitable[None]]) -> Reply:
        dataset = query.folder.dataset
        async with self._session.post(
            self._url + dataset.service.path,
            data=build_envelope(query, self._credentials.login),
            headers={"SOAPAction": dataset.operation},
            allow_redirects=False,
            proxy=self._credentials.proxy,
            trace_request_ctx={"on_sending": on_sending},
        ) as response:
            with suppress(ValueError, OverflowError):
                sent_at = parsedate_to_datetime(response.headers.get("Date", "")).timestamp()
                self.clock_error_seconds = self._clock.now() - sent_at
            # Faults come with HTTP 500, so the body is read before the status is judged.
            try:
                reply = await decode_body(response, dataset)
            except Failure as failure:
                raise self._judge(response, failure) from None
            except (aiohttp.ClientError, OSError) as error:
                if isinstance(error, TimeoutError):
                    raise
                cut = Failure(Cause.GARBLED, "the connection broke in the middle of the reply")
                raise self._judge(response, cut) from None
            if response.status == 200 or (reply.is_fault and response.status == 500):
                return reply
            raise self._judge(response, Failure(Cause.GARBLED, "the reply has an error status"))

    def _judge(self, response: aiohttp.ClientResponse, failure: Failure) -> Failure:
        status = response.status
        if status == 429 or failure.cause is Cause.QUOTA:
            code = failure.code or f"HTTP {status}"
            refusal = QuotaRefusal(Cause.QUOTA, "over the quota", code, failure.transaction_id)
            refusal.retry_after_seconds = self._retry_after(response.headers.get("Retry-After"))
            return refusal
        if failure.code or status == 200:
            return failure
        reason = response.reason or "no SOAP reply"
        if 300 <= status < 400:
            reason += " (redirects are not followed)"
        return Failure(_cause_of_status(status), reason, f"HTTP {status}", failure.transaction_id)

    def _retry_after(self, header: str | None) -> float | None:
        if header is None:
            return None
        if re.fullmatch(r"\d{1,9}(\.\d+)?", header.strip()):
            return float(header)
        try:
            return parsedate_to_datetime(header).timestamp() - self._clock.now()
        except (ValueError, OverflowError):
            return None

    def _without_secrets(self, failure: Failure) -> Failure:
        """A schema fault may quote the request."""
        password, message = self._credentials.login.password, failure.message
        for spelling in (escape(password), password):
            message = message.replace(spelling, "***")
        message = " ".join(message.split())[:_MAX_MESSAGE_CHARACTERS]
        failure.message = message
        failure.args = (failure.cause, message, *failure.args[2:])
        return failure


async def _on_sending(_session: object, context: SimpleNamespace, _params: object) -> None:
    # A proxy's CONNECT is traced too, and has no context.
    if context.trace_request_ctx:
        await context.trace_request_ctx["on_sending"]()


def _cause_of_status(status: int) -> Cause:
    if status == 401:
        return Cause.LOGIN
    if status in (495, 496):  # how some gateways refuse a certificate after the handshake
        return Cause.CERTIFICATE
    if 300 <= status < 400 or status in (403, 404, 405):
        return Cause.FORBIDDEN
    return Cause.REFUSED if 400 <= status < 500 and status != 408 else Cause.UNAVAILABLE


def _connection_failure(error: Exception) -> Failure:
    """Never quotes aiohttp's own text, which may hold the proxy's password."""
    causes = _causes(error)
    for cause in causes:
        if isinstance(cause, aiohttp.ClientConnectorCertificateError):
            reason = getattr(cause.certificate_error, "verify_message", "it does not verify")
            return Failure(Cause.UNTRUSTED_SERVER, f"the server's certificate is refused: {reason}")
        if isinstance(cause, OSError) and (alert := _CERTIFICATE_ALERT.search(str(cause))):
            reason = alert[1].replace("_", " ").lower()
            return Failure(Cause.CERTIFICATE, f"the server refused the certificate: {reason}")
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return Failure(Cause.NETWORK, "the proxy refused the connection", f"HTTP {error.status}")
    if isinstance(error, aiohttp.ClientResponseError):
        return Failure(Cause.GARBLED, "the reply is not HTTP")
    was_reset = any(isinstance(cause, ConnectionResetError) for cause in causes)
    if isinstance(error, aiohttp.ClientConnectorError) and not was_reset:
        peer = (
            "the proxy" if isinstance(error, aiohttp.ClientProxyConnectionError) else "the server"
        )
        return Failure(Cause.NETWORK, f"cannot connect to {peer}: {describe(error.os_error)}")
    return HungUp(Cause.NETWORK, "the server closed the connection without answering")


def describe(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno)
    return error.strerror or type(error).__name__


def _causes(error: BaseException | None) -> list[BaseException]:
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__
    return chain
