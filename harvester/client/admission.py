"""What CCEE has made of an account so far: its login, its certificate and its profiles."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from harvester.client.transport import HungUp
from harvester.failures import STOPS_ACCOUNT, Cause, Failure

# Only the services behind the gateway raise these, so the password got through.
CODES_PAST_THE_LOGIN = frozenset({"3006", "3007"})
_FEWEST_HANG_UPS = 3


class Admission:
    def __init__(self, max_attempts: int) -> None:
        self.refusal: Failure | None = None
        self._unrepresented: dict[str, Failure] = {}
        self._logged_in = False
        self._alone = asyncio.Lock()
        self._heard_from = False
        self._hang_ups = 0
        self._most_hang_ups = max(_FEWEST_HANG_UPS, max_attempts)

    def renew(self) -> None:
        """Gives everything another chance, except a password that was refused."""
        if self.refusal and self.refusal.cause is not Cause.LOGIN:
            self.refusal = None
        self._unrepresented.clear()
        self._hang_ups = 0
        self._logged_in = False  # it may have been changed since

    def check(self, profile: str) -> None:
        if failure := self.refusal or self._unrepresented.get(profile):
            raise failure.copy()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """One request at a time until the password is accepted: repeats may lock the user out."""
        if not self._logged_in:
            async with self._alone:
                if not self._logged_in:
                    yield
                    return
        yield

    def answered(self) -> None:
        self._logged_in = self._heard_from = True

    def may_be_certificate(self, failure: Failure) -> bool:
        return isinstance(failure, HungUp) and not self._heard_from

    def failed(self, profile: str, failure: Failure) -> Failure:
        """Takes note of a failure, and returns it as it should now be understood."""
        if failure.code or failure.cause is Cause.GARBLED:
            self._heard_from = True
        if failure.cause is Cause.PROFILE or failure.code in CODES_PAST_THE_LOGIN:
            self._logged_in = True
        if self.may_be_certificate(failure):
            self._hang_ups += 1
            if self._hang_ups >= self._most_hang_ups:
                failure = Failure(
                    Cause.CERTIFICATE,
                    f"the server closed {self._hang_ups} connections without a word, "
                    "as it does when it refuses a client's certificate",
                )
        if failure.cause is Cause.PROFILE:
            self._unrepresented[profile] = failure.copy()
        elif failure.cause in STOPS_ACCOUNT:
            self.refusal = failure.copy()
        return failure
