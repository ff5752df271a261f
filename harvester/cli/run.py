"""`harvester run`."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harvester.cli.load import show_and_load
from harvester.cli.options import (
    AsJson,
    ConfigPath,
    End,
    Month,
    Points,
    PointsFile,
    Start,
    Trace,
    parse_selection,
)

if TYPE_CHECKING:
    from harvester.analysis.selection import Selection
    from harvester.config.model import Config
    from harvester.engine.results.summary import Summary


def run(
    config: ConfigPath,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for what is stored, too.")
    ] = False,
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="FOLDER", help="Only this folder. Repeat it for more."),
    ] = None,
    points: Points = None,
    points_file: PointsFile = None,
    start: Start = None,
    end: End = None,
    month: Month = None,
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

    To pick up one fix: harvester run --refresh --points ABCDEFENTR101 --month 2024-01
    """
    from harvester.config.load import read_loads

    selection = parse_selection(points, start, end, month, points_file)
    loads = read_loads(config)
    summary = harvest_with_progress(
        config,
        refresh=refresh,
        account=account,
        cluster=cluster,
        trace=trace,
        folders=dataset or (),
        selection=selection,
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
    folders: Sequence[str] = (),
    selection: "Selection | None" = None,
) -> "Summary":
    from harvester.cli.process import on_interrupt, run_until_interrupted
    from harvester.cli.progress import show_progress
    from harvester.clock import Clock
    from harvester.config.load import load_config
    from harvester.engine.runners.once import harvest

    clock = Clock()
    config = replace(load_config(path, clock.today()), trace=trace and trace.absolute())
    if selection:
        config = _narrowed(config, folders, selection)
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


def _narrowed(config: "Config", folders: Sequence[str], selection: "Selection") -> "Config":
    from harvester.config.model import Scope

    for folder in folders:
        config.jobs_for(folder)  # refuses one that no job is for
    codes = sorted({text.strip().upper() for text in selection.points})
    return replace(config, scope=Scope(tuple(sorted(folders)), tuple(codes), selection.span))
