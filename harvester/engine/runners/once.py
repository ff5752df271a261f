"""Runs a config's accounts side by side, once."""

import asyncio
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from harvester.clock import Clock
from harvester.concurrency import for_each, until
from harvester.config.model import Account, Config, Scope
from harvester.engine.passes import Pass, PassOptions
from harvester.engine.results.stats import Observer, Progress, problem_of
from harvester.engine.results.summary import Summary, combine
from harvester.engine.session import open_sessions
from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS
from harvester.wording import some_of

ProgressObserver = Callable[[Progress], None]

PROGRESS_SECONDS = 0.25


class Outcome(NamedTuple):
    """What one process made of its accounts, and the keys that it met in a narrowed run."""

    summary: Summary
    names_in_scope: Collection[str] = ()


async def harvest(
    config: Config,
    clock: Clock,
    *,
    account: str | None = None,
    refresh: bool = False,
    stop: asyncio.Event | None = None,
    on_progress: ProgressObserver | None = None,
) -> Summary:
    """Setting `stop` ends it early, with all that has arrived stored."""
    accounts, stop = config.working_accounts(account), stop or asyncio.Event()
    outcome = await harvest_accounts(config, accounts, clock, stop, on_progress, refresh=refresh)
    return conclude(config, account, [outcome])


async def harvest_accounts(
    config: Config,
    accounts: Sequence[Account],
    clock: Clock,
    stop: asyncio.Event,
    on_progress: ProgressObserver | None,
    *,
    refresh: bool,
    lock_seconds: float = 0,
) -> Outcome:
    options = PassOptions(refresh=refresh)
    async with open_sessions(config, accounts, clock, lock_seconds) as sessions:
        passes = [Pass(session, config, options, clock, Observer()) for session in sessions]
        summary = await run_passes(config, passes, stop, on_progress)
    return Outcome(summary, {name for each in passes for name in each.stats.names_in_scope})


def conclude(config: Config, account: str | None, outcomes: Sequence[Outcome]) -> Summary:
    """The whole run's summary. A mistyped code or month must not read as "up to date"."""
    summary, scope = combine(config.output, (each.summary for each in outcomes)), config.scope
    if scope == Scope() or summary.interrupted:
        return summary
    names = {name for each in outcomes for name in each.names_in_scope}
    if (codes := scope.codes_not_among(names)) or not names:
        days = "" if scope.span == ALWAYS else " on those days"
        message = f"no job wants {some_of(codes) or 'anything'}{days}"
        remedy = "Check the codes and the dates. `harvester fetch` gets what no job names."
        failure = Failure(Cause.UNKNOWN_NAME, message, remedy=remedy)
        problem = problem_of(account or config.working_accounts()[0].name, failure)
        summary.failures.append(replace(problem, count=len(codes) or 1))
    return summary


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

    async def run() -> None:
        await for_each(passes, Pass.run, len(passes))
        for each in passes:
            await each.claims.review_owners()

    reporting = asyncio.create_task(keep_reporting())
    try:
        finished = await until(stop, run())
    finally:
        reporting.cancel()
    report()
    return combine(config.output, (each.summarise(interrupted=not finished) for each in passes))
