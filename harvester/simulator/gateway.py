"""What every request passes through: login, quota, checks, its service, and any fault.

A request's fate is decided and recorded on arrival; only then does the latency begin.
"""

import asyncio
import itertools
import time
from dataclasses import dataclass
from email.utils import formatdate
from random import Random
from typing import BinaryIO
from weakref import WeakKeyDictionary

from aiohttp import web

from harvester.simulator import faults
from harvester.simulator.certificates import ask_late_for_certificate
from harvester.simulator.delivery import Courier, hang_up
from harvester.simulator.faults import Refusal
from harvester.simulator.quota import QuotaWindows
from harvester.simulator.reply import ServedReply, html_reply, refusal_reply
from harvester.simulator.request import Request
from harvester.simulator.seen import Seen
from harvester.simulator.services import OPERATIONS
from harvester.simulator.services.operation import Call, Operation
from harvester.simulator.settings import Settings

_ANSWERED_AT_ONCE = (faults.BAD_LOGIN, faults.QUOTA)
_TOLD_WHEN_TO_RETRY = (faults.QUOTA, "2003", "429", faults.DOWN, "503")


@dataclass(slots=True)
class _Connection:
    number: int
    is_stale: bool = False
    is_certified: bool = True


class Gateway:
    """The handler of every request."""

    def __init__(self, settings: Settings, requests: list[Seen], log: BinaryIO | None) -> None:
        self._settings = settings
        self._requests = requests
        self._log = log
        self._quota = QuotaWindows()
        self._courier = Courier(settings)
        self._random = Random(settings.seed)
        self._connection_numbers = itertools.count(1)
        self._connections: WeakKeyDictionary[object, _Connection] = WeakKeyDictionary()

    async def handle(self, http: web.BaseRequest) -> web.StreamResponse:
        body = await http.read()
        connection = self._connection_of(http)
        if self._settings.tls_quirk == "late-certificate" and http.transport:
            connection.is_certified = await ask_late_for_certificate(http.transport)
        seen = Seen(time.monotonic(), connection.number, http.rel_url.raw_path, body)
        reply = self._decide(http, seen, connection)
        self._record(seen)

        if seen.outcome == faults.DROPPED:
            return hang_up(http)
        connection.is_stale = seen.outcome == "stale-keep-alive"
        if seen.outcome not in _ANSWERED_AT_ONCE:
            await asyncio.sleep(self._latency_seconds(seen))
        return await self._courier.deliver(http, reply, seen.outcome, self._headers(seen))

    def _decide(self, http: web.BaseRequest, seen: Seen, connection: _Connection) -> ServedReply:
        """The reply, before any damage on the wire. Fills in `seen`."""
        fault = None
        try:
            request = Request(seen.body)
            operation = OPERATIONS.get((seen.service, request.element))
            seen.user, seen.profile = request.user, request.profile
            if operation:
                operation.describe(request, seen)
            if connection.is_stale:
                raise Refusal(faults.DROPPED)
            if not connection.is_certified:
                raise Refusal(faults.NO_CERTIFICATE)
            self._admit(request, seen)
            fault = self._draw_fault(seen)
            if fault == faults.QUOTED_PASSWORD:
                raise Refusal(fault, f"O valor '{request.password}' não é válido")
            if fault and faults.is_refusal(fault):
                raise Refusal(fault)
            call = self._check(http, request, operation, seen, fault)
            reply, seen.outcome = call.operation.answer(call), call.outcome
        except Refusal as refusal:
            reply, seen.outcome = self._refuse(refusal, seen), refusal.outcome
        # A period so long that it stalls leaves no reply to damage.
        if fault in (*faults.WIRE_FAULT_KINDS, *faults.WRAPPINGS) and seen.outcome != "stall":
            seen.outcome = fault
        return html_reply(200) if seen.outcome == "html" else reply

    def _admit(self, request: Request, seen: Seen) -> None:
        settings = self._settings
        if any(map(seen.is_for, settings.down)):
            raise Refusal(faults.DOWN)
        if settings.users.get(request.user) != request.password:
            raise Refusal(faults.BAD_LOGIN)
        allowed = settings.user_quota_requests.get(request.user, settings.quota_requests)
        if not self._quota.admit(seen, allowed, settings.quota_seconds):
            raise Refusal(faults.QUOTA)

    def _draw_fault(self, seen: Seen) -> str | None:
        settings = self._settings
        fault = settings.script(seen) if settings.script else None
        if fault is None and self._random.random() < settings.fault_rate:
            fault = self._random.choice(settings.fault_kinds)
        if fault is not None and not faults.is_fault_kind(fault):
            raise ValueError(f"{fault!r} is neither a fault kind nor a fault code")
        return fault

    def _check(
        self,
        http: web.BaseRequest,
        request: Request,
        operation: Operation | None,
        seen: Seen,
        fault: str | None,
    ) -> Call:
        settings, market = self._settings, self._settings.market()
        if operation is None:
            raise Refusal(faults.INVALID_XML, f"{request.element} não existe neste endereço")
        if (http.method, http.content_type) != ("POST", "text/xml"):
            raise Refusal(faults.INVALID_XML, "Esperado um POST de text/xml")
        if http.headers.get("SOAPAction") != operation.name:
            raise Refusal(faults.INVALID_XML, f"Esperado o SOAPAction {operation.name}")
        if any(map(seen.is_for, settings.not_authorised)):
            raise Refusal(faults.NOT_AUTHORISED)
        request.check(operation.shape, operation.version)
        if request.profile not in market.profiles or request.profile in settings.unrepresented:
            raise Refusal(faults.NOT_REPRESENTED)
        if any(map(seen.is_for, settings.denied)):
            raise Refusal(faults.DENIED)
        for key in seen.keys:
            if key in settings.refused_keys:
                raise Refusal(settings.refused_keys[key])
        return Call(operation, request, market, settings, fault)

    def _refuse(self, refusal: Refusal, seen: Seen) -> ServedReply:
        if refusal.outcome == faults.QUOTA and self._settings.quota_refusal == "429":
            return html_reply(429)
        return refusal_reply(refusal, seen.service)

    def _headers(self, seen: Seen) -> dict[str, str]:
        headers = {"Date": formatdate(self._settings.current_time().timestamp(), usegmt=True)}
        seconds = self._settings.retry_after_seconds
        if seconds is not None and seen.outcome in _TOLD_WHEN_TO_RETRY:
            headers["Retry-After"] = str(seconds)
        return headers

    def _latency_seconds(self, seen: Seen) -> float:
        for service, seconds in self._settings.service_latency_seconds.items():
            if seen.is_for(service):
                return seconds
        return self._settings.latency_seconds

    def _connection_of(self, http: web.BaseRequest) -> _Connection:
        # aiohttp serves each connection from one task, which ends when the connection does.
        if http.task not in self._connections:
            self._connections[http.task] = _Connection(next(self._connection_numbers))
        return self._connections[http.task]

    def _record(self, seen: Seen) -> None:
        self._requests.append(seen)
        del self._requests[: max(0, len(self._requests) - self._settings.max_seen)]
        if self._log:
            self._log.write(seen.json_line())
