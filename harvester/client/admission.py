"""What has been made of an account so far: its passwords, its certificate and its profiles."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from harvester.client.connection.diagnosis import HungUp
from harvester.failures import STOPS_ACCOUNT, Cause, Failure

# Only the services behind the gateway raise these, so the password got through.
CODES_PAST_THE_LOGIN = frozenset({"3006", "3007"})
_FEWEST_HANG_UPS = 3


class Gate:
    """One password's standing. Repeats of a wrong one may lock its user out."""

    def __init__(self) -> None:
        self.is_accepted = False
        self.refusal: Failure | None = None
        self._alone = asyncio.Lock()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """One request at a time until the password is accepted."""
        if not self.is_accepted:
            async with self._alone:
                if not self.is_accepted:
                    yield
                    return
        yield


class Admission:
    """Keeps an account from sending what is known to be refused."""

    def __init__(self, max_attempts: int, login: Gate, proxy_login: Gate) -> None:
        self._login = login
        self._proxy_login = proxy_login
        self._refusal: Failure | None = None
        self._unrepresented: dict[str, Failure] = {}
        self._heard_from = False
        self._hang_ups = 0
        self._most_hang_ups = max(_FEWEST_HANG_UPS, max_attempts)

    @property
    def refused_password(self) -> Failure | None:
        """CCEE's or the proxy's. It is never sent again."""
        return self._login.refusal or self._proxy_login.refusal

    def renew(self) -> None:
        """Gives everything another chance, except a password that was refused."""
        self._refusal = None
        self._unrepresented.clear()
        self._hang_ups = 0
        # Either may have been changed since.
        self._login.is_accepted = self._proxy_login.is_accepted = False

    def check(self, profile: str) -> None:
        if failure := self.refused_password or self._refusal or self._unrepresented.get(profile):
            raise failure.copy()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        async with self._proxy_login.turn(), self._login.turn():
            yield

    def answered(self) -> None:
        self._login.is_accepted = self._proxy_login.is_accepted = self._heard_from = True

    def may_be_shut_out(self, failure: Failure) -> bool:
        return isinstance(failure, HungUp) and not self._heard_from

    def failed(self, profile: str, failure: Failure) -> Failure:
        """Takes note of a failure, and returns it as it should now be understood."""
        if failure.code or failure.cause is Cause.GARBLED:
            self._heard_from = True
        if failure.is_from_ccee:
            self._proxy_login.is_accepted = True
        if failure.cause is Cause.PROFILE or failure.code in CODES_PAST_THE_LOGIN:
            self._login.is_accepted = True
        failure = self._in_the_light_of_the_others(failure)
        if failure.cause is Cause.PROFILE:
            self._unrepresented[profile] = failure.copy()
        elif failure.cause is Cause.LOGIN:
            self._login.refusal = failure.copy()
        elif failure.cause is Cause.PROXY_LOGIN:
            self._proxy_login.refusal = failure.copy()
        elif failure.cause in STOPS_ACCOUNT:
            self._refusal = failure.copy()
        return failure

    def _in_the_light_of_the_others(self, failure: Failure) -> Failure:
        if failure.cause is Cause.TLS_MISMATCH and self._login.is_accepted:
            return Failure(Cause.NETWORK, failure.message)  # it has just worked
        if not isinstance(failure, HungUp) or self._heard_from:
            return failure
        self._hang_ups += 1
        if self._hang_ups < self._most_hang_ups:
            return failure
        message = f"{failure.message}, {self._hang_ups} times"
        if failure.verdict is Cause.CERTIFICATE:
            message += ", as it does when it refuses a client's certificate"
        return Failure(failure.verdict, message)
