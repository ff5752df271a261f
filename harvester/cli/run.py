"""`harvester run`."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harvester.cli.load import show_and_load
from harvester.cli.options import AsJson, ConfigPath, Trace

if TYPE_CHECKING:
    from harvester.engine.results.summary import Summary


def run(
    config: ConfigPath,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask for everything again.")] = False,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run only this account's jobs.")
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, or `local`: one task a username."),
    ] = None,
    trace: Trace = None,
    as_json: AsJson = False,
) -> None:
    """Fetch what is missing or due.

    It may be stopped or killed at any time: the same command carries on from there.

    Example: harvester run harvester.toml
    """
    from harvester.config.load import read_loads

    loads = read_loads(config)
    summary = harvest_with_progress(
        config, refresh=refresh, account=account, cluster=cluster, trace=trace
    )
    show_and_load(summary, loads, as_json=as_json)
    raise typer.Exit(summary.exit_code)


def harvest_with_progress(
    path: Path,
    *,
    refresh: bool = False,
    account: str | None = None,
    cluster: str | None = None,
    trace: Path | None = None,
) -> "Summary":
    from harvester.cli.process import on_interrupt, run_until_interrupted
    from harvester.cli.progress import show_progress
    from harvester.clock import Clock
    from harvester.config.load import load_config
    from harvester.engine.runners.once import harvest

    clock = Clock()
    config = replace(load_config(path, clock.today()), trace=trace and trace.absolute())
    with show_progress() as observe:
        if cluster is None:
            return run_until_interrupted(
                lambda stop: harvest(
                    config, clock, account=account, refresh=refresh, stop=stop, on_progress=observe
                )
            )
        from harvester.engine.runners.cluster import harvest_on_cluster

        stop = threading.Event()
        with on_interrupt(stop.set):
            return harvest_on_cluster(
                config, cluster, account=account, refresh=refresh, stop=stop, on_progress=observe
            )
