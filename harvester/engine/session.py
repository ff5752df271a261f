"""What an account keeps from one pass to the next: its connections, its lock and its ledger."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from harvester.client.account import AccountClient
from harvester.client.credentials import Credentials
from harvester.client.shared import Shared
from harvester.clock import Clock
from harvester.config.model import Account, Config
from harvester.datasets.model import Folder
from harvester.engine.fetch.pagination import Paginators
from harvester.store.destination import Destination
from harvester.store.layout import Layout
from harvester.store.write.account import AccountStore


class Session:
    """An account's client, and the place where its records go."""

    def __init__(self, client: AccountClient, destination: Destination) -> None:
        self.client = client
        self.destination = destination
        self.paginators = Paginators(client)


class Connector:
    """Makes one process's sessions. Those that have one username share its quota."""

    def __init__(self, clock: Clock, trace: Path | None = None) -> None:
        self._shared = Shared(clock, trace)

    def connect(
        self, config: Config, account: Account, credentials: Credentials, destination: Destination
    ) -> Session:
        unreadable = Layout(config.output).account(account.name).unreadable
        client = AccountClient(
            config,
            account,
            credentials,
            self._shared,
            restarted=not destination.is_new,
            unreadable_folder=unreadable if isinstance(destination, AccountStore) else None,
            drain=destination.drain,
        )
        return Session(client, destination)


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
    connector = Connector(clock, config.trace)
    async with AsyncExitStack() as stack:
        sessions = []
        for account, secrets in zip(accounts, credentials, strict=True):
            store = await open_store(config, account, lock_seconds)
            stack.push_async_callback(store.close)
            sessions.append(connector.connect(config, account, secrets, store))
            stack.push_async_callback(sessions[-1].client.close)
        yield sessions
