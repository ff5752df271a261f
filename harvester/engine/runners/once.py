"""Runs a config's accounts side by side, once."""

import asyncio
from collections.abc import Callable, Sequence

from harvester.clock import Clock
from harvester.concurrency import for_each, until
from harvester.config.model import Config
from harvester.engine.passes import Pass, PassOptions
from harvester.engine.results.stats import Observer, Progress
from harvester.engine.results.summary import Summary, combine
from harvester.engine.session import open_sessions

ProgressObserver = Callable[[Progress], None]

PROGRESS_SECONDS = 0.25


async def harvest(
    config: Config,
    clock: Clock,
    *,
    account: str | None = None,
    username: str | None = None,
    refresh: bool = False,
    stop: asyncio.Event | None = None,
    on_progress: ProgressObserver | None = None,
    lock_seconds: float = 0,
) -> Summary:
    """Setting `stop` ends it early, with all that has arrived stored."""
    accounts = [a for a in config.working_accounts(account) if username in (None, a.username)]
    options = PassOptions(refresh_everything=refresh)
    async with open_sessions(config, accounts, clock, lock_seconds) as sessions:
        passes = [Pass(session, config, options, clock, Observer()) for session in sessions]
        return await run_passes(config, passes, stop or asyncio.Event(), on_progress)


async def run_passes(
    config: Config,
    passes: Sequence[Pass],
    stop: asyncio.Event,
    on_progress: ProgressObserver | None = None,
) -> Summary:
    def report() -> None:
        if on_progress:
            on_progress(Progress.of_all(each.stats.progress for each in passes))

    async def keep_reporting() -> None:
        while on_progress:
            report()
            await asyncio.sleep(PROGRESS_SECONDS)

    reporting = asyncio.create_task(keep_reporting())
    try:
        finished = await until(stop, for_each(passes, Pass.run, len(passes)))
    finally:
        reporting.cancel()
    report()
    return combine(config.output, (each.summarise(interrupted=not finished) for each in passes))
