"""`harvester worker`."""

from harvester.cli.options import ConfigPath, Trace


def worker(config: ConfigPath, trace: Trace = None) -> None:
    """Keep a store up to date, for ever.

    Follows yesterday, discovers new points and picks up CCEE's revisions. The config is reread
    between passes. SIGTERM or Ctrl-C stops it, with exit code 0.

    Example: harvester worker harvester.toml
    """
    import asyncio

    from harvester.cli.process import run_until_interrupted
    from harvester.cli.progress import send_logs_to_stderr
    from harvester.clock import Clock
    from harvester.engine.runners.worker import Worker
    from harvester.loading.background import BackgroundLoads

    send_logs_to_stderr(is_quiet_on_terminal=False)
    harvests = Worker(config, Clock(), trace)

    async def work(stop: asyncio.Event) -> None:
        async with BackgroundLoads(Clock(), harvests.metrics.registry) as loads:
            await harvests.run(stop, after_pass=loads.start)

    run_until_interrupted(work)
