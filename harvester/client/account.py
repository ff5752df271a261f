"""An account's connection to CCEE: one pool of connections, and a client for each service."""

import asyncio
from pathlib import Path

from harvester.client.admission import Admission, Gate
from harvester.client.credentials import Credentials
from harvester.client.replies.memory import Drain
from harvester.client.service import Line, RequestObserver, ServiceClient
from harvester.client.shared import Shared, connections_each
from harvester.client.transport import Transport
from harvester.config.model import Account, Config
from harvester.datasets.request import Service
from harvester.log import log

_TOLERATED_CLOCK_ERROR_SECONDS = 600


class AccountClient:
    """All of one account's requests."""

    def __init__(
        self,
        config: Config,
        account: Account,
        credentials: Credentials,
        shared: Shared,
        *,
        restarted: bool = False,
        unreadable_folder: Path | None = None,
        drain: Drain | None = None,
    ) -> None:
        self.account = account
        self.credentials = credentials
        self.http = http = config.http
        self.services: dict[Service, ServiceClient] = {}
        self._recalled_rates: dict[str, float] = {}
        self._shared = shared
        self._restarted = restarted
        self._observer: RequestObserver | None = None
        self._has_warned_of_clock = False
        login = shared.gate((account.url, credentials.login))
        proxy_login = shared.gate(credentials.proxy) if credentials.proxy else Gate()
        self.admission = Admission(http.max_attempts, login, proxy_login)
        self._transport = Transport(
            account.url, credentials, http.timeout_seconds, shared, unreadable_folder, drain
        )
        connections = asyncio.Semaphore(connections_each(len(config.accounts)))
        self._line = Line(self._transport, connections, self.admission, self._observe)

    @property
    def clock_error_seconds(self) -> float | None:
        """How far our clock is ahead of the latest reply's `Date`. None before any reply."""
        return self._transport.clock_error_seconds

    def clock_warning(self) -> str | None:
        error = self.clock_error_seconds or 0
        if abs(error) <= _TOLERATED_CLOCK_ERROR_SECONDS:
            return None
        units = ((86_400, "days"), (3_600, "hours"), (60, "minutes"))
        amount = next(f"{abs(error) / n:,.0f} {unit}" for n, unit in units if abs(error) >= 2 * n)
        return (
            f"This computer's clock is {amount} {'ahead of' if error > 0 else 'behind'} the "
            "server's. Correct it: it decides which days are asked for, and when again."
        )

    async def close(self) -> None:
        await self._transport.close()

    def begin_pass(self, observer: RequestObserver) -> None:
        """What stopped the previous pass gets another chance."""
        self._observer = observer
        self._has_warned_of_clock = False
        self.admission.renew()
        self._transport.begin_pass()
        for service in self.services.values():
            service.begin_pass()

    def service(self, service: Service) -> ServiceClient:
        if service not in self.services:
            account = self.account
            budget = self._shared.budgets.of(
                account.username,
                account.url + service.path,
                account.quota,
                restarted=self._restarted,
            )
            self.services[service] = ServiceClient(
                service.name, self._line, budget, self.http, self._shared.clock
            )
            self.recall(self._recalled_rates)
        return self.services[service]

    def recall(self, rates: dict[str, float]) -> None:
        """Takes the rates that earlier runs learnt, by service."""
        self._recalled_rates = rates
        for service in self.services.values():
            if service.name in rates:
                service.budget.throttle.recall(rates[service.name])

    def _observe(self, service: str, outcome: str, seconds: float) -> None:
        if not self._has_warned_of_clock and (warning := self.clock_warning()):
            self._has_warned_of_clock = True
            log.warning("clock_is_wrong", account=self.account.name, detail=warning)
        if self._observer:
            self._observer(service, outcome, seconds)
