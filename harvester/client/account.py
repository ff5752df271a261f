"""An account's connection to CCEE: one pool of connections, and a client for each service."""

from harvester.client.admission import Admission
from harvester.client.credentials import Credentials
from harvester.client.quota import Budgets
from harvester.client.service import RequestObserver, ServiceClient
from harvester.client.transport import Transport
from harvester.clock import Clock
from harvester.config.model import Account, Http
from harvester.datasets.request import Service


class AccountClient:
    def __init__(
        self,
        account: Account,
        credentials: Credentials,
        http: Http,
        clock: Clock,
        budgets: Budgets | None = None,
        *,
        restarted: bool = False,
    ) -> None:
        self.account = account
        self.credentials = credentials
        self.http = http
        self.admission = Admission(http.max_attempts)
        self.services: dict[Service, ServiceClient] = {}
        self._clock = clock
        self._budgets = budgets or Budgets(clock)
        self._restarted = restarted
        self._transport = Transport(account.url, credentials, http.timeout_seconds, clock)
        self._observer: RequestObserver | None = None

    @property
    def clock_error_seconds(self) -> float | None:
        """How far our clock is ahead of the latest reply's `Date`. None before any reply."""
        return self._transport.clock_error_seconds

    async def close(self) -> None:
        await self._transport.close()

    def begin_pass(self, observer: RequestObserver) -> None:
        """What stopped the previous pass gets another chance."""
        self._observer = observer
        self.admission.renew()
        for service in self.services.values():
            service.begin_pass()

    def service(self, service: Service) -> ServiceClient:
        if service not in self.services:
            account = self.account
            budget = self._budgets.of(
                account.username,
                account.url + service.path,
                account.quota,
                restarted=self._restarted,
            )
            self.services[service] = ServiceClient(
                service.name,
                self._transport,
                self.admission,
                budget,
                self.http,
                self._clock,
                self._observe,
            )
        return self.services[service]

    def _observe(self, service: str, outcome: str, seconds: float) -> None:
        if self._observer:
            self._observer(service, outcome, seconds)
