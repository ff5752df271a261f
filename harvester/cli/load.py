"""`harvester load`, and the loads that follow `harvester run`."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from harvester.cli.display import say, say_json, say_table
from harvester.cli.options import DEFAULT_CONFIG, AsJson
from harvester.cli.summary import show_summary
from harvester.errors import ConfigError
from harvester.wording import counted

if TYPE_CHECKING:
    from harvester.config.model import Load
    from harvester.engine.results.summary import Summary
    from harvester.loading import LoadProgress, LoadSummary


def load(
    store: Annotated[
        Path, Argument(metavar="DIR", help="The store, or its config.")
    ] = DEFAULT_CONFIG,
    to: Annotated[
        str | None,
        Option(
            metavar="TARGET",
            help="An SQLAlchemy URL, a folder, or s3://bucket/prefix. "
            "Default: each [[load]] of the config.",
        ),
    ] = None,
    dataset: Annotated[
        list[str] | None, Option(metavar="FOLDER", help="Only this folder. May be repeated.")
    ] = None,
    password_env: Annotated[
        str | None, Option(metavar="NAME", help="The variable with the database's password.")
    ] = None,
    password_file: Annotated[
        Path | None, Option(metavar="FILE", help="The file with the database's password.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Bring a database or a Parquet folder up to date.

    Writes only what differs from the store. It may be repeated, killed, or run during a harvest.

    Example: harvester load data --to sqlite:///energia.db
    """
    from harvester.arguments import store_at
    from harvester.config.load import read_loads
    from harvester.config.targets import load_from_arguments

    loads: Sequence[Load]
    if to is not None:
        loads = [load_from_arguments(to, dataset or (), password_env, password_file, prefix="--")]
    elif dataset or password_env or password_file:
        raise ConfigError("--dataset and the password go with --to. Add --to, or leave them out.")
    elif not store.is_file() or not (loads := read_loads(store)):
        raise ConfigError(
            "Say where to load: add --to sqlite:///energia.db, or name a config with a [[load]]."
        )
    summaries = _run(store_at(store), loads, as_json=as_json)
    if as_json:
        say_json({"loads": list(map(asdict, summaries))})
    raise Exit(max(summary.exit_code for summary in summaries))


def show_and_load(harvest: "Summary", loads: Sequence["Load"], *, as_json: bool) -> None:
    """Ends `harvester run`. Even an incomplete harvest is loaded, with what it lacks."""
    loaded = []
    if not as_json:
        show_summary(harvest, as_json=False)
    try:
        if not harvest.interrupted:
            loaded = _run(harvest.output, loads, as_json=as_json)
    finally:
        if as_json:
            show_summary(harvest, as_json=True, loads=list(map(asdict, loaded)))


def _run(root: Path, loads: Sequence["Load"], *, as_json: bool) -> list["LoadSummary"]:
    """Shows each as it ends. One that fails does not hold back the others."""
    from harvester.loading import try_load

    summaries = []
    for each in loads:
        with _tidy_on_sigterm(), _progress() as observe:
            summaries.append(summary := try_load(root, each, observe))
        if summary.error:
            say(f"Error: {summary.error}", error=True)
        elif not as_json:
            _show(summary)
    return summaries


def _show(summary: "LoadSummary") -> None:
    if changed := [(name, t.rows, t.shards) for name, t in summary.tables.items() if t.shards]:
        say_table(("table", "rows written", "shards replaced or removed"), changed)
        say(f"\nLoaded {counted(summary.rows, 'row')} into {summary.to}.")
    else:
        say(f"Nothing to load: {summary.to} is up to date.")
    for note in summary.notes:
        say(f"Note: {note}")


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """As Ctrl-C, so that the scratch files are removed."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _progress() -> Iterator[Callable[["LoadProgress"], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from harvester.cli.progress import progress_bar

    with progress_bar(transient=True) as bar:
        task = bar.add_task("comparing", total=None)
        yield lambda now: bar.update(
            task, description=now.doing, completed=now.done, total=now.total
        )
