"""Runs each username's accounts as one Dask task, on a folder that all the workers share.

Accounts with one username have one quota, which only a single process can keep to.

The config that crosses the scheduler says where secrets are, and holds none. If a worker dies,
Dask runs its task elsewhere, and that run resumes from the ledger like any other. The account's
file lock is what keeps it from ever running in two places.
"""

import asyncio
import logging
import math
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from harvester.client.credentials import Credentials
from harvester.clock import Clock
from harvester.concurrency import run_loop
from harvester.config.model import Account, Config
from harvester.engine.results.stats import Progress, problem_of
from harvester.engine.results.summary import Summary
from harvester.engine.runners.once import (
    PROGRESS_SECONDS,
    Outcome,
    ProgressObserver,
    conclude,
    harvest_accounts,
)
from harvester.errors import ConfigError, HarvesterError, MissingExtraError
from harvester.failures import Cause, Failure

try:
    import distributed
except ImportError:
    raise MissingExtraError("cluster") from None

LOCAL = "local"
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
# A killed worker's lock can outlive it for a moment, on a network file system above all.
_LOCK_SECONDS = 5


def harvest_on_cluster(
    config: Config,
    address: str,
    *,
    account: str | None = None,
    refresh: bool = False,
    stop: threading.Event,
    on_progress: ProgressObserver,
) -> Summary:
    accounts = config.working_accounts(account)
    usernames = {each.username: each for each in accounts}
    run_id = f"harvester-{uuid.uuid4().hex}"
    progress: dict[str, Progress] = {}

    def note_progress(event: tuple[float, Any]) -> None:
        name, counts = event[1]
        progress[name] = Progress(*counts)

    with _connect(address, len(usernames)) as client:
        client.subscribe_topic(run_id, note_progress)
        stopping = distributed.Event(run_id, client)
        # As in a local run, no account sends anything until all of them have their secrets.
        checks = [client.submit(_check_secrets, each, pure=False) for each in accounts]
        if not _wait(checks, stop, lambda: None):
            return Summary(config.output, interrupted=True)
        if errors := [error for error in client.gather(checks) if error]:
            raise errors[0]
        futures = [
            client.submit(_harvest_user, config, account, username, refresh, run_id, pure=False)
            for username in usernames
        ]

        def report() -> None:
            on_progress(Progress.of_all(list(progress.values())))

        if not _wait(futures, stop, report):
            stopping.set()
            with suppress(TimeoutError):
                distributed.wait(futures, timeout=_CONNECT_SECONDS)
        report()
        outcomes = [
            _outcome(config, *pair) for pair in zip(usernames.values(), futures, strict=True)
        ]
    return conclude(config, account, outcomes)


@contextmanager
def _connect(address: str, tasks: int) -> Iterator[Any]:
    with ExitStack() as stack:
        target: Any = address
        if address == LOCAL:
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=min(tasks, os.cpu_count() or 1),
                    # A task mostly waits for its quota, so none should wait for a thread.
                    threads_per_worker=math.ceil(tasks / (os.cpu_count() or 1)),
                    host="127.0.0.1",
                    dashboard_address=None,
                    memory_limit=None,
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS))
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except (OSError, ValueError) as error:
            raise ConfigError(
                f"--cluster {address}: no Dask scheduler with a worker answers there ({error}). "
                f"Give its address, such as tcp://host:8786, or `{LOCAL}`."
            ) from None
        yield client


def _wait(futures: list[Any], stop: threading.Event, report: Callable[[], None]) -> bool:
    while not all(future.done() for future in futures):
        if stop.wait(PROGRESS_SECONDS / 5):
            return False
        report()
    return True


def _outcome(config: Config, account: Account, future: Any) -> Outcome:
    if not future.done():
        return Outcome(Summary(config.output, interrupted=True))
    try:
        outcome: Outcome | HarvesterError = future.result()
    except Exception as error:
        problem = problem_of(account.name, Failure(Cause.CLUSTER, f"the task died: {error}"))
        problem.count = 1
        return Outcome(Summary(config.output, failures=[problem]))
    if isinstance(outcome, HarvesterError):
        raise outcome
    return outcome


def _check_secrets(account: Account) -> ConfigError | None:
    try:
        Credentials.read(account)
    except ConfigError as error:
        return ConfigError(f"On the Dask worker: {error}")
    return None


def _harvest_user(
    config: Config, account: str | None, username: str, refresh: bool, run_id: str
) -> Outcome | HarvesterError:
    """Errors are returned: Dask would log a raised one as a crash."""
    worker = distributed.get_worker()
    stopping = distributed.Event(run_id, distributed.get_client())
    accounts = [each for each in config.working_accounts(account) if each.username == username]

    def report(progress: Progress) -> None:
        worker.log_event(run_id, (username, tuple(progress)))

    async def main() -> Outcome:
        stop = asyncio.Event()

        async def watch() -> None:
            while not await asyncio.to_thread(stopping.wait, PROGRESS_SECONDS * 2):
                pass
            stop.set()

        watching = asyncio.create_task(watch())
        try:
            return await harvest_accounts(
                config, accounts, Clock(), stop, report, refresh=refresh, lock_seconds=_LOCK_SECONDS
            )
        finally:
            watching.cancel()

    try:
        return run_loop(main)
    except HarvesterError as error:
        return error
