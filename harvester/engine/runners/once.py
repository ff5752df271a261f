"""Runs a config's accounts side by side, once."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace

from harvester.clock import Clock
from harvester.concurrency import for_each, until
from harvester.config.model import Config, Scope
from harvester.engine.passes import Pass, PassOptions
from harvester.engine.results.stats import Observer, Progress, Stats, problem_of
from harvester.engine.results.summary import Problem, Summary, combine
from harvester.engine.session import open_sessions
from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS
from harvester.wording import some_of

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
    options = PassOptions(refresh=refresh)
    async with open_sessions(config, accounts, clock, lock_seconds) as sessions:
        passes = [Pass(session, config, options, clock, Observer()) for session in sessions]
        summary = await run_passes(config, passes, stop or asyncio.Event(), on_progress)
    if config.scope != Scope() and username is None and not summary.interrupted:
        summary.failures += _outside_the_jobs(config.scope, [each.stats for each in passes])
    return summary


def _outside_the_jobs(scope: Scope, stats: Sequence[Stats]) -> list[Problem]:
    """A mistyped code or month must not read as "up to date"."""
    codes = scope.codes_not_among({name for each in stats for name in each.names_in_scope})
    if not codes and any(each.has_work_in_scope for each in stats):
        return []
    what = some_of(codes) if codes else "anything"
    days = "" if scope.span == ALWAYS else " on those days"
    remedy = "Check the codes and the dates. `harvester fetch` gets what no job names."
    failure = Failure(Cause.REFUSED, f"no job wants {what}{days}", remedy=remedy)
    return [replace(problem_of(stats[0].account, failure), count=len(codes) or 1)]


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
