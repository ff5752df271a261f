"""Says who is to blame for a request that got no reply, and whether that may pass.

It goes by how far the request got: to the proxy, through its tunnel, to the server's certificate,
or onto a connection that had already served another. It never quotes aiohttp's own text.
"""

import os
import re
import ssl
from collections.abc import Iterator
from dataclasses import dataclass, field

import aiohttp
from cryptography import x509

from harvester.client.connection.certificate import chain_of, name_of
from harvester.client.connection.proxy import Proxy
from harvester.client.connection.tls import server_chain
from harvester.failures import Cause, Failure

_CERTIFICATE_ALERT = re.compile(r"ALERT_(\w*CERTIFICATE\w*|UNKNOWN_CA|ACCESS_DENIED)")
# Sent after the server has shown its certificate, these are about ours.
_VAGUE_ALERT = re.compile("ALERT_(HANDSHAKE_FAILURE|DECRYPT_ERROR)")
_PASSING_TLS_ERROR = re.compile("INTERNAL_ERROR|EOF|BAD_RECORD_MAC")
_NOT_TLS = re.compile("WRONG_VERSION_NUMBER|RECORD_LAYER_FAILURE|PACKET_LENGTH")
_PASSING_PROXY_STATUSES = (408, 429, *range(500, 600))


class HungUp(Failure):
    """A new connection closed with no answer. If all do, `verdict` is the likely reason."""

    verdict = Cause.CERTIFICATE


class StaleConnection(Failure):
    """A kept-alive connection closed with no answer, which is no fault of the request's."""


@dataclass
class Attempt:
    """How far one request has got."""

    proxy: Proxy | None
    is_tls: bool
    handshakes: list[ssl.SSLObject] = field(default_factory=list)
    is_reused: bool = False
    is_sent: bool = False

    @property
    def is_at_proxy(self) -> bool:
        if self.proxy is None or self.is_reused or self.is_sent:
            return False
        proxys_own = 1 if self.proxy.scheme == "https" else 0
        return len(self.handshakes) <= proxys_own

    @property
    def peer(self) -> str:
        return (
            f"the proxy {self.proxy.address}" if self.proxy and self.is_at_proxy else "the server"
        )

    @property
    def peer_chain(self) -> list[x509.Certificate]:
        return server_chain(self.handshakes[-1]) if self.handshakes else []

    def passing(self, cause: Cause, problem: str, code: str | None = None) -> Failure:
        remedy = Cause.PROXY.remedy if self.is_at_proxy else None
        return Failure(cause, f"{self.peer} {problem}", code, remedy=remedy)


def diagnose(error: Exception, attempt: Attempt) -> Failure:
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return _refused_tunnel(error, attempt)
    if isinstance(error, aiohttp.ClientResponseError):
        return attempt.passing(Cause.GARBLED, "does not answer in HTTP")
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _untrusted(cause, attempt)
        if isinstance(cause, OSError) and (failure := _tls_failure(cause, attempt)):
            return failure
    if attempt.is_reused:
        return StaleConnection(Cause.NETWORK, "the server closed a connection that was kept alive")
    if isinstance(error, aiohttp.ClientConnectorError) and not attempt.handshakes:
        return attempt.passing(Cause.NETWORK, f"cannot be reached: {describe(error.os_error)}")
    if "handshake is taking longer" in str(error.__cause__):  # the event loop's own limit
        return attempt.passing(Cause.TIMEOUT, "does not finish the TLS handshake")
    if attempt.is_at_proxy:
        return attempt.passing(Cause.NETWORK, "closed the connection without opening a tunnel")
    return _hung_up(attempt)


def proxy_login_refused(proxy: Proxy | None, challenges: list[str]) -> Failure:
    schemes = [challenge.split()[0] for challenge in challenges if challenge.strip()]
    if schemes and "basic" not in " ".join(challenges).lower():
        message = f"the proxy takes only {' or '.join(schemes)} logins, and the harvester has Basic"
        remedy = "Have CCEE's address let through with no login, or use a local relay such as Px."
        return Failure(Cause.PROXY_LOGIN, message, "HTTP 407", remedy=remedy)
    if proxy and proxy.username:
        return Failure(Cause.PROXY_LOGIN, "the proxy refused the login in HTTPS_PROXY", "HTTP 407")
    return Failure(Cause.PROXY_LOGIN, "the proxy wants a login, and was given none", "HTTP 407")


def describe(error: OSError) -> str:
    """By its class where it can: on Windows, the number is not one that `strerror` knows."""
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    if isinstance(error, TimeoutError):
        return "no answer"
    if error.errno and "Connect call failed" in str(error):  # asyncio's text hides the reason
        return os.strerror(error.errno)
    return error.strerror or type(error).__name__


def _refused_tunnel(error: aiohttp.ClientHttpProxyError, attempt: Attempt) -> Failure:
    if error.status == 407:
        headers = error.headers.items() if error.headers else ()
        challenges = [value for name, value in headers if name.lower() == "proxy-authenticate"]
        return proxy_login_refused(attempt.proxy, challenges)
    code = f"HTTP {error.status}"
    if error.status in _PASSING_PROXY_STATUSES:
        return attempt.passing(Cause.NETWORK, "cannot reach the server", code)
    return Failure(Cause.PROXY, f"{attempt.peer} refuses to connect to the server", code)


def _untrusted(error: ssl.SSLCertVerificationError, attempt: Attempt) -> Failure:
    reason = str(getattr(error, "verify_message", "") or "it does not verify").rstrip(".")
    message = f"the certificate of {attempt.peer} is not trusted ({reason})"
    remedy = None
    if sent := attempt.peer_chain:
        issuer = name_of((sent[0], *chain_of(sent[0], sent))[-1].issuer)
        message += f". It is for {name_of(sent[0].subject)}, and comes from {issuer}"
        remedy = (
            f"If you trust {issuer}, add that authority's own certificate to the account's "
            "`ca_file`, which may hold several. A proxy that inspects TLS cannot pass your "
            "certificate on: have it let CCEE's address through untouched."
        )
    if re.search("expired|not yet valid|validity period", reason):
        remedy = "Check this computer's clock. If it is right, tell whoever runs the server."
    elif re.search("mismatch|not match", reason):
        remedy = "Check the address: the certificate is another server's."
    return Failure(Cause.UNTRUSTED_SERVER, message, remedy=remedy)


def _tls_failure(error: OSError, attempt: Attempt) -> Failure | None:
    text = str(error)
    alert = _CERTIFICATE_ALERT.search(text)
    if alert or ((alert := _VAGUE_ALERT.search(text)) and attempt.peer_chain):
        reason = alert[1].replace("_", " ").lower()
        return Failure(Cause.CERTIFICATE, f"{attempt.peer} refused the certificate: {reason}")
    reason = getattr(error, "reason", None) or ""
    if attempt.is_sent or attempt.is_reused or not reason or _PASSING_TLS_ERROR.search(reason):
        return None
    if _NOT_TLS.search(reason):
        remedy = "Check the address and its port. A proxy's address usually starts with http://."
        return Failure(Cause.TLS_MISMATCH, f"{attempt.peer} does not answer in TLS", remedy=remedy)
    message = f"{attempt.peer} has no TLS version or cipher in common with the harvester ({reason})"
    return Failure(Cause.TLS_MISMATCH, message)


def _hung_up(attempt: Attempt) -> HungUp:
    if attempt.is_sent or not attempt.is_tls or attempt.peer_chain:
        return HungUp(Cause.NETWORK, "the server closed the connection without answering")
    # Our certificate has not been shown yet, so it is not to blame.
    peer = "the proxy or the server" if attempt.proxy else "a firewall or the server"
    failure = HungUp(Cause.NETWORK, f"{peer} closed the connection as TLS began")
    failure.verdict = Cause.PROXY if attempt.proxy else Cause.TLS_MISMATCH
    return failure


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Innermost first: aiohttp's wrappers pose as the errors that they wrap, less the details."""
    if error is not None:
        yield from _causes(error.__cause__)
        yield error
