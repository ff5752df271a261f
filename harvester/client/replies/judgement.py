"""What a reply that is no answer means, by its body first and then by its status."""

import re
from datetime import UTC
from email.utils import parsedate_to_datetime

import aiohttp

from harvester.client.connection.diagnosis import proxy_login_refused
from harvester.client.connection.proxy import Proxy
from harvester.client.replies.excerpt import Excerpt
from harvester.failures import Cause, Failure
from harvester.soap.faults import refuses_login

_FORBIDDEN_ON_THE_WAY = (
    "That is a gateway's answer and not a fault of the service. Check the address and that the "
    "certificate is registered with CCEE, then ask CCEE to authorise your IP address."
)


class QuotaRefusal(Failure):
    """One request was over the quota."""


def judge(
    response: aiohttp.ClientResponse, body: Excerpt, failure: Failure, proxy: Proxy | None
) -> Failure:
    """`failure` is what the decoder made of the body."""
    status, transaction_id = response.status, failure.transaction_id
    code = failure.code or f"HTTP {status}"
    if status == 407:
        return proxy_login_refused(proxy, response.headers.getall("Proxy-Authenticate", []))
    if failure.cause is Cause.LOGIN:
        return failure
    if failure.cause is Cause.GARBLED and refuses_login(body.words()):
        return Failure(Cause.LOGIN, "the reply says that the login is refused", code)
    if status == 429 or failure.cause is Cause.QUOTA:
        return QuotaRefusal(Cause.QUOTA, "over the quota", code, transaction_id)
    if failure.is_from_ccee or (failure.code and status in (200, 500)):
        return failure
    kind = body.kind(response.content_type, response.headers.get("Content-Encoding", "").lower())
    if status == 200:
        return Failure(Cause.GARBLED, f"the reply is not SOAP 1.1 but {kind}") if kind else failure
    reason = failure.message if failure.code else response.reason or "no SOAP reply"
    if 300 <= status < 400:
        reason += " (redirects are not followed)"
    elif kind:
        reason += f" (the reply is {kind})"
    remedy = _FORBIDDEN_ON_THE_WAY if status == 403 else None
    return Failure(_cause_of_status(status), reason, f"HTTP {status}", transaction_id, remedy)


def server_time(response: aiohttp.ClientResponse) -> float | None:
    return _timestamp(response.headers.get("Date", ""))


def retry_after_seconds(response: aiohttp.ClientResponse, now: float) -> float:
    """A date is read by the server's own clock, since ours may be wrong."""
    header = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d{1,9}(\.\d+)?", header):
        return float(header)
    until = _timestamp(header)
    return max(0, until - (server_time(response) or now)) if until else 0


def _timestamp(header: str) -> float | None:
    try:
        moment = parsedate_to_datetime(header)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _cause_of_status(status: int) -> Cause:
    if status == 401:
        return Cause.LOGIN
    if status in (495, 496):  # how some gateways refuse a certificate after the handshake
        return Cause.CERTIFICATE
    if 300 <= status < 400 or status in (403, 404, 405):
        return Cause.FORBIDDEN
    return Cause.REFUSED if 400 <= status < 500 and status != 408 else Cause.UNAVAILABLE
