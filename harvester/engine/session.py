"""What an account keeps from one pass to the next: its connections, its lock and its ledger."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from harvester.client.account import AccountClient
from harvester.client.credentials import Credentials
from harvester.client.quota import Budgets
from harvester.clock import Clock
from harvester.config.model import Account, Config
from harvester.datasets.model import Dataset, Folder
from harvester.engine.fetch.pagination import Paginator
from harvester.store.destination import Destination
from harvester.store.write.account import AccountStore


class Session:
    def __init__(self, client: AccountClient, destination: Destination) -> None:
        self.client = client
        self.destination = destination
        self._paginators: dict[Dataset, Paginator] = {}

    def paginator(self, dataset: Dataset) -> Paginator:
        if dataset not in self._paginators:
            self._paginators[dataset] = Paginator(dataset, self.client.service(dataset.service))
        return self._paginators[dataset]


def folders_of(config: Config, account: Account) -> list[Folder]:
    return list(dict.fromkeys(job.folder for job in config.jobs_of(account)))


async def open_store(config: Config, account: Account, lock_seconds: float = 0) -> AccountStore:
    return await asyncio.to_thread(
        AccountStore.open,
        config.output,
        account.name,
        config.environment,
        config.compression,
        folders_of(config, account),
        lock_seconds,
    )


@asynccontextmanager
async def open_sessions(
    config: Config, accounts: Sequence[Account], clock: Clock, lock_seconds: float = 0
) -> AsyncIterator[list[Session]]:
    """Checks every account's secrets and lock before any account can send a request."""
    credentials = [await asyncio.to_thread(Credentials.read, account) for account in accounts]
    budgets = Budgets(clock)
    async with AsyncExitStack() as stack:
        sessions = []
        for account, secrets in zip(accounts, credentials, strict=True):
            store = await open_store(config, account, lock_seconds)
            stack.push_async_callback(store.close)
            client = AccountClient(
                account, secrets, config.http, clock, budgets, restarted=not store.is_new
            )
            stack.push_async_callback(client.close)
            sessions.append(Session(client, store))
        yield sessions
