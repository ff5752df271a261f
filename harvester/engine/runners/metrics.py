"""The worker's /metrics and /healthz. No label names a point, so the series stay few."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import choose_encoder

from harvester.client.account import AccountClient
from harvester.client.service import ANSWERED
from harvester.clock import Clock
from harvester.engine.results.stats import Observer, Stats
from harvester.engine.results.summary import Stored, Summary
from harvester.errors import ConfigError

_LATENCY_BUCKETS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120)


class Metrics(Observer):
    """A worker's Prometheus series."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.last_progress_at = clock.monotonic()
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        account, service = ["account"], ["account", "service"]

        def gauge(name: str, meaning: str, labels: list[str]) -> Gauge:
            return Gauge(f"harvester_{name}", meaning, labels, registry=registry)

        def counter(name: str, meaning: str, labels: list[str]) -> Counter:
            return Counter(f"harvester_{name}", meaning, labels, registry=registry)

        self._requests = counter("requests", "Requests sent", [*service, "outcome"])
        self._latency = Histogram(
            "harvester_request_duration_seconds",
            "From sending a request to its reply's end",
            service,
            registry=registry,
            buckets=_LATENCY_BUCKETS,
        )
        self._rows = counter("rows", "Rows received and stored", ["account", "folder"])
        self._revisions = counter("revisions", "Records that CCEE changed", ["account", "folder"])
        self._passes = counter("passes", "Passes ended", ["account", "result"])
        self._quota_used = gauge("quota_used_ratio", "Share of the quota in use", service)
        self._rate = gauge("quota_allowed_per_second", "Request rate now allowed", service)
        self._backlog = gauge("backlog_key_days", "Days of one key still to fetch", account)
        self._failures = gauge("failures", "Pieces of work that failed in the last pass", account)
        self._last_success = gauge(
            "last_success_timestamp_seconds", "When a pass last ended with no failure", account
        )
        self._stopped = gauge("account_stopped", "1 if CCEE refused the login", account)
        self._expiry = gauge("certificate_expiry_days", "Days to the certificate's expiry", account)
        self.config_is_valid = gauge("config_valid", "0 while an older config is in use", [])
        self.config_is_valid.set(1)

    def request(self, account: str, service: str, outcome: str, seconds: float) -> None:
        self._requests.labels(account, service, outcome).inc()
        self._latency.labels(account, service).observe(seconds)
        if outcome in ANSWERED:
            self.last_progress_at = self._clock.monotonic()

    def stored(self, account: str, folder: str, stored: Stored) -> None:
        self._rows.labels(account, folder).inc(stored.rows)
        self._revisions.labels(account, folder).inc(stored.revisions)

    def pass_ended(self, account: str, summary: Summary, *, is_success: bool) -> None:
        self.last_progress_at = self._clock.monotonic()
        self._passes.labels(account, "complete" if is_success else "incomplete").inc()
        self._failures.labels(account).set(sum(problem.count for problem in summary.failures))
        last_success = self._last_success.labels(account)
        if is_success:
            last_success.set(self._clock.now())

    def sample(self, client: AccountClient, stats: Stats | None, *, is_stopped: bool) -> None:
        account = client.account.name
        self._stopped.labels(account).set(is_stopped)
        self._backlog.labels(account).set(stats.planned - stats.done if stats else 0)
        if (days := client.credentials.days_to_expiry(self._clock.now())) is not None:
            self._expiry.labels(account).set(round(days, 2))
        for service in client.services.values():
            self._quota_used.labels(account, service.name).set(service.budget.share_used)
            self._rate.labels(account, service.name).set(service.budget.throttle.rate)

    def forget_accounts(self) -> None:
        """Before each sampling, so that an account removed from the config leaves no gauge."""
        for gauge in (self._stopped, self._backlog, self._expiry, self._quota_used, self._rate):
            gauge.clear()


@asynccontextmanager
async def serve(
    address: tuple[str, int],
    metrics: Metrics,
    sample: Callable[[], None],
    is_healthy: Callable[[], bool],
) -> AsyncIterator[int]:
    """Yields the port that it listens on."""

    async def show_metrics(request: web.Request) -> web.Response:
        sample()
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(metrics.registry), headers={"Content-Type": content_type})

    async def show_health(_: web.Request) -> web.Response:
        if is_healthy():
            return web.Response(text="ok\n")
        return web.Response(text="passes have stalled\n", status=503)

    app = web.Application()
    app.add_routes([web.get("/metrics", show_metrics), web.get("/healthz", show_health)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            raise ConfigError(
                f"[worker], key 'listen': cannot listen on {address[0]}:{address[1]} "
                f"({error.strerror}). Choose another address or port."
            ) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
