"""Harvests for ever: reread the config, make a pass, rest, and again."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from harvester.client.account import AccountClient
from harvester.client.credentials import Credentials
from harvester.clock import Clock
from harvester.concurrency import until
from harvester.config.load import load_config
from harvester.config.model import Account, Config
from harvester.engine.passes import Pass, PassOptions
from harvester.engine.results.stats import Stats
from harvester.engine.runners.metrics import Metrics, serve
from harvester.engine.runners.once import run_passes
from harvester.engine.session import Connector, Session, folders_of, open_store
from harvester.errors import ConfigError, DiskError, LoginError, StoreError
from harvester.log import log
from harvester.store.write.account import AccountStore

_SHORTEST_BACKFILL_SECONDS = 300
_STALL_INTERVALS = 3
_SHORTEST_STALL_SECONDS = 5
_LONGEST_SCRAPE_WAIT_SECONDS = 120


@dataclass
class _AccountState:
    """An account that the worker serves."""

    store: AccountStore
    session: Session
    stats: Stats | None = None

    @property
    def is_stopped(self) -> bool:
        return self.session.client.admission.refused_password is not None


class Worker:
    """Makes passes until it is stopped."""

    def __init__(self, path: Path, clock: Clock, trace: Path | None = None) -> None:
        self._clock = clock
        self._config = load_config(path, clock.today())
        self._connector = Connector(clock, trace)
        self._accounts: dict[str, _AccountState] = {}
        self._warned: set[tuple[str, str]] = set()
        self._scraped = asyncio.Event()
        self.metrics = Metrics(clock)

    async def run(
        self, stop: asyncio.Event, after_pass: Callable[[Config], None] = lambda _: None
    ) -> None:
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.close)
            await self.adopt(self._config)
            if address := self._config.worker.listen:
                serving = serve(address, self.metrics, self._sample, self.is_healthy)
                log.info(
                    "listening", host=address[0], port=await stack.enter_async_context(serving)
                )
            try:
                while not stop.is_set():
                    rest_seconds = await self.make_pass(stop)
                    after_pass(self._config)
                    if await until(stop, asyncio.sleep(rest_seconds)):
                        await self.reload()
            except LoginError:
                if address:
                    await until(stop, self._wait_for_scrape())
                raise
        log.info("worker_stopped")

    async def _wait_for_scrape(self) -> None:
        """If the worker left at once, no alert could tell a refused login from a crash."""
        self._scraped.clear()
        with suppress(TimeoutError):
            seconds = min(self._stall_seconds, _LONGEST_SCRAPE_WAIT_SECONDS)
            await asyncio.wait_for(self._scraped.wait(), seconds)

    async def close(self) -> None:
        for name in list(self._accounts):
            await self._retire(name)

    def is_healthy(self) -> bool:
        return self._clock.monotonic() - self.metrics.last_progress_at <= self._stall_seconds

    @property
    def _stall_seconds(self) -> float:
        return max(_STALL_INTERVALS * self._config.worker.interval_seconds, _SHORTEST_STALL_SECONDS)

    async def make_pass(self, stop: asyncio.Event) -> float:
        """Returns how long to rest before the next."""
        interval = self._config.worker.interval_seconds
        options = PassOptions(
            backoff_seconds=interval,
            recent_first=True,
            backfill_seconds=max(interval, _SHORTEST_BACKFILL_SECONDS),
        )
        states = [state for state in self._accounts.values() if not state.is_stopped]
        passes = [Pass(s.session, self._config, options, self._clock, self.metrics) for s in states]
        for state, each in zip(states, passes, strict=True):
            state.stats = each.stats
            self._warn_of_expiry(state.session.client)
        await run_passes(self._config, passes, stop)
        for state, each in zip(states, passes, strict=True):
            self._review(state, each)
        refusals = [s.session.client.admission.refused_password for s in self._accounts.values()]
        if all(refusals) and (refusal := refusals[0]):
            raise LoginError(f"The login was refused ({refusal}). {refusal.remedy}")
        return 0 if any(each.has_more_to_do for each in passes) else interval

    def _review(self, state: _AccountState, ended: Pass) -> None:
        client, summary = state.session.client, ended.stats.summary
        account = client.account.name
        is_success = summary.complete and not ended.stats.is_backing_off
        self.metrics.pass_ended(account, summary, is_success=is_success)
        failures = {problem.cause: problem.count for problem in summary.failures}
        counts = {"requests": summary.requests, "rows": summary.rows, "seconds": summary.seconds}
        log.info("pass_ended", account=account, **counts, failures=failures, notes=summary.notes)
        if refusal := client.admission.refused_password:
            log.error("account_stopped", account=account, remedy=refusal.remedy)

    def _warn_of_expiry(self, client: AccountClient) -> None:
        """The wording holds the days left, so this warns once a day."""
        warning = client.credentials.expiry_warning(self._clock.now())
        if warning and (client.account.name, warning) not in self._warned:
            self._warned.add((client.account.name, warning))
            log.warning("certificate_expiring", account=client.account.name, detail=warning)

    async def reload(self) -> None:
        old = self._config
        try:
            new = await asyncio.to_thread(load_config, old.path, self._clock.today())
            if (new.output, new.environment) != (old.output, old.environment):
                raise ConfigError(f"{old.path}: restart the worker to change its store.")
            await self.adopt(new)
        except (ConfigError, StoreError, DiskError) as error:
            self.metrics.config_is_valid.set(0)
            log.error("config_rejected", reason=str(error), keeping="the last good config")
        else:
            self.metrics.config_is_valid.set(1)

    async def adopt(self, config: Config) -> None:
        """Takes up a config whole, or raises and changes nothing."""
        accounts = config.working_accounts()
        credentials = [await asyncio.to_thread(Credentials.read, each) for each in accounts]
        async with AsyncExitStack() as undo:
            stores = [await self._store_for(config, account, undo) for account in accounts]
            undo.pop_all()
        for name in self._accounts.keys() - {account.name for account in accounts}:
            await self._retire(name)
        for account, secrets, store in zip(accounts, credentials, stores, strict=True):
            await self._connect(config, account, secrets, store)
        self._config = config

    async def _store_for(
        self, config: Config, account: Account, undo: AsyncExitStack
    ) -> AccountStore:
        if state := self._accounts.get(account.name):
            await state.store.admit(folders_of(config, account), config.compression)
            return state.store
        store = await open_store(config, account)
        undo.push_async_callback(store.close)
        return store

    async def _connect(
        self, config: Config, account: Account, secrets: Credentials, store: AccountStore
    ) -> None:
        state = self._accounts.get(account.name)
        if state:
            old = state.session.client
            if (old.account, old.credentials, old.http) == (account, secrets, config.http):
                return
            await old.close()
        session = self._connector.connect(config, account, secrets, store)
        self._accounts[account.name] = _AccountState(store, session)

    async def _retire(self, name: str) -> None:
        state = self._accounts.pop(name)
        await state.session.client.close()
        await state.store.close()

    def _sample(self) -> None:
        self._scraped.set()
        self.metrics.forget_accounts()
        for state in self._accounts.values():
            self.metrics.sample(state.session.client, state.stats, is_stopped=state.is_stopped)
