"""One account's requests to one service: their turn, and what is done when they fail."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from harvester.client.admission import Admission
from harvester.client.connection.diagnosis import StaleConnection
from harvester.client.denials import Denials
from harvester.client.outage import OutageWatch, backoff_seconds
from harvester.client.quota import Budget
from harvester.client.replies.judgement import QuotaRefusal
from harvester.client.throttle import PATIENCE_SECONDS
from harvester.client.transport import Transport
from harvester.clock import Clock
from harvester.config.model import Http
from harvester.failures import PASSING, STOPS_SERVICE, Cause, Failure
from harvester.log import log
from harvester.soap.decoder import Reply
from harvester.soap.envelope import Query

# Called with the service's name, the outcome and the seconds that a request took.
RequestObserver = Callable[[str, str, float], None]

ANSWERED = ("ok", "no_data")
_TENTATIVE_ATTEMPTS = 2


class Line(NamedTuple):
    """What an account's services all go through."""

    transport: Transport
    connections: asyncio.Semaphore
    admission: Admission
    observe: RequestObserver


class _Held(Exception):
    """An outage began while this request waited for its turn."""


class ServiceClient:
    """Sends queries within the quota, and retries what may pass."""

    def __init__(self, name: str, line: Line, budget: Budget, http: Http, clock: Clock) -> None:
        self.name = name
        self.budget = budget
        self.http = http
        self._transport, self._connections, self._admission, self._observe = line
        self._clock = clock
        self._slots = asyncio.Semaphore(http.concurrency)
        self.begin_pass()

    def begin_pass(self) -> None:
        """What stopped the previous pass gets another chance."""
        self.stopped_by: Failure | None = None
        self._outage = OutageWatch(self.name, self.http.max_attempts, self._clock)
        self._denials = Denials()

    async def call(self, query: Query, *, tentative: bool = False) -> Reply:
        """Asks until there is an answer or a reason to give up.

        A `tentative` request gives up early, as its caller can ask for less instead.
        """
        self._outage.asked(query)
        try:
            return await self._call(query, tentative)
        except Failure as failure:
            if failure.cause in STOPS_SERVICE and query.keys not in self._outage.given_up:
                self.stopped_by = self.stopped_by or failure.copy()
            raise

    async def _call(self, query: Query, tentative: bool) -> Reply:
        attempts = self.http.max_attempts
        if tentative:
            attempts = min(attempts, _TENTATIVE_ATTEMPTS)
        failures = denials = 0
        while True:
            await self._outage.wait_out(self._probe)
            try:
                return await self._send(query)
            except (QuotaRefusal, StaleConnection, _Held):
                continue  # none is this request's fault, so none costs it an attempt
            except Failure as failure:
                if failure.cause is Cause.DENIED:
                    denials += 1
                    if denials >= self._denials.attempts(query):
                        self._denials.denied(query)
                        raise
                elif failure.cause not in PASSING:
                    raise
                elif await self._outage.wait_out(self._probe):
                    continue
                failures += 1
                spent = failures >= attempts or (tentative and failure.cause is Cause.TIMEOUT)
                if spent and not self._admission.may_be_shut_out(failure):
                    raise
                log.info("retrying", service=self.name, key=query.keys[0], reason=str(failure))
            await asyncio.sleep(backoff_seconds(failures))

    async def _probe(self, query: Query) -> Reply:
        return await self._send(query, is_probe=True)

    async def _send(self, query: Query, *, is_probe: bool = False) -> Reply:
        self._check(query, is_probe)
        async with self._slots, self._admission.turn():
            self._check(query, is_probe)
            await self.budget.acquire()
            async with self._connections:
                self._check(query, is_probe)
                return await self._exchange(query)

    def _check(self, query: Query, is_probe: bool) -> None:
        """Run after each wait: the reason to send may have gone meanwhile."""
        if failure := self.stopped_by:
            raise failure.copy()
        if not is_probe and (failure := self._outage.given_up.get(query.keys)):
            raise failure.copy()
        self._admission.check(query.profile)
        if self._outage.suspected and not is_probe:
            raise _Held

    async def _exchange(self, query: Query) -> Reply:
        throttle = self.budget.throttle
        sent_at = self._clock.monotonic()

        async def on_sending() -> None:
            nonlocal sent_at
            sent_at = await self.budget.sending()
            throttle.sent(sent_at)

        try:
            reply = await self._transport.post(query, on_sending)
        except Failure as failure:
            self._observe(self.name, failure.cause.value, self._clock.monotonic() - sent_at)
            if isinstance(failure, StaleConnection):
                raise
            if isinstance(failure, QuotaRefusal):
                throttle.refused(sent_at, failure.retry_after_seconds)
            else:
                throttle.accepted(sent_at)
                self._wait_as_told(failure)
            self._outage.failed(query, failure)
            raise self._admission.failed(query.profile, failure) from None
        outcome = "ok" if reply.rows else "no_data"
        self._observe(self.name, outcome, self._clock.monotonic() - sent_at)
        throttle.accepted(sent_at)
        self._admission.answered()
        self._outage.answered(query)
        self._denials.answered(query)
        return reply

    def _wait_as_told(self, failure: Failure) -> None:
        if failure.cause not in PASSING or not (seconds := failure.retry_after_seconds):
            return
        if seconds > PATIENCE_SECONDS:
            message = f"{self.name} asks for a wait of {seconds / 60:,.0f} minutes"
            raise Failure(Cause.OUTAGE, message, failure.code, failure.transaction_id) from None
        log.warning("told_to_wait", service=self.name, seconds=seconds, reason=str(failure))
        self.budget.throttle.pause(seconds)
