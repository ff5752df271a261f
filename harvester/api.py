"""The functions that `import harvester` offers. They leave logging, signals and loops alone."""

import asyncio
import os
import warnings
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import aclosing
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harvester import fetching
from harvester.arguments import export_format, select, store_at
from harvester.clock import Clock
from harvester.concurrency import BackgroundLoop
from harvester.config.fetch_jobs import FetchQuestion
from harvester.config.load import load_config
from harvester.config.targets import load_from_arguments
from harvester.engine.results.summary import IncompleteError, Summary
from harvester.engine.runners import once
from harvester.engine.runners.stream import RecordStream
from harvester.errors import IncompleteDataWarning
from harvester.loading import LoadSummary, load_in_a_thread, load_store

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

__all__ = [
    "IncompleteError",
    "Summary",
    "fetch",
    "harvest",
    "harvest_async",
    "load",
    "relation",
    "stream",
    "stream_async",
    "totals",
]

Location = str | os.PathLike[str]


async def harvest_async(
    config: Location, *, refresh: bool = False, account: str | None = None
) -> Summary:
    """Fetches what is missing or due, as `harvester run` does.

    Work that fails is listed in the summary: check `complete`, or call `raise_if_incomplete()`.
    Cancelling keeps all that has arrived. A `[[load]]` that fails gives a warning and a note.
    """
    clock = Clock()
    loaded = await asyncio.to_thread(load_config, Path(config), clock.today())
    summary = await once.harvest(loaded, clock, account=account, refresh=refresh)
    for target in loaded.loads:
        if error := (await load_in_a_thread(loaded.output, target)).error:
            summary.notes.append(error)
            warnings.warn(error, RuntimeWarning, stacklevel=2)
    return summary


def harvest(config: Location, *, refresh: bool = False, account: str | None = None) -> Summary:
    """`harvest_async` for plain code. It also works where a loop is running, as in a notebook."""
    with BackgroundLoop() as loop:
        return loop.call(harvest_async(config, refresh=refresh, account=account))


async def stream_async(config: Location, dataset: str) -> AsyncIterator[dict[str, Any]]:
    """The records of a config's jobs for one dataset (or folder), with no store.

    They come as replies arrive. If any work failed, `IncompleteError` follows the last record.
    """
    async with aclosing(await _open_stream(config, dataset)) as records:
        while (batch := await records.next_batch()) is not None:
            for record in batch:
                yield record


def stream(config: Location, dataset: str) -> Iterator[dict[str, Any]]:
    """`stream_async` for plain code."""
    with BackgroundLoop() as loop:
        records = loop.call(_open_stream(config, dataset))
        try:
            while (batch := loop.call(records.next_batch())) is not None:
                yield from batch
        finally:
            if loop.can_be_waited_for:
                loop.call(records.aclose())


def fetch(
    config: Location,
    dataset: str,
    *,
    points: Iterable[str] | None = None,
    points_file: Location | None = None,
    month: date | str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    profile: int | str | None = None,
    account: str | None = None,
    to: Location | None = None,
    flat: bool = False,
) -> list[dict[str, Any]]:
    """Records straight from CCEE, with no store. If any work fails, it raises `IncompleteError`.

    With `to` it also writes them to a file, which `flat` shapes as in `harvester export`.
    """
    chosen, clock = select(points, start, end, month), Clock()
    listed = Path(points_file) if points_file else None
    question = FetchQuestion(
        dataset, chosen.points, listed, chosen.start, chosen.end, profile, account
    )
    output = fetching.Output(Path(to), export_format(Path(to)), flat) if to else None
    with fetching.scratch_config(Path(config), question, output, clock) as scratch:
        with BackgroundLoop() as loop:
            summary = loop.call(once.harvest(scratch, clock))
        summary.raise_if_incomplete()
        for note in (*summary.notes, *fetching.gap_notes(scratch)):
            warnings.warn(note, IncompleteDataWarning, stacklevel=2)
        if output:
            fetching.write(scratch, output)
        return list(fetching.records(scratch))


def relation(
    store: Location,
    dataset: str,
    *,
    points: Iterable[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    flat: bool = False,
    table: str = "",
) -> "DuckDBPyRelation":
    """A dataset (or folder, or `points`) as a typed DuckDB relation. Needs the `analysis` extra.

    `flat` gives rows that are safe to add up, as `harvester export --flat` does, and `table`
    one table of a settlement report with its own columns. If any of the selected work has failed
    or is pending, an `IncompleteDataWarning` names it.
    """
    from harvester.analysis.sql.relation import open_relation

    folder = store_at(Path(store))
    return open_relation(
        folder, dataset, points=points, start=start, end=end, flat=flat, table=table
    )


def load(
    store: Location,
    to: Location,
    *,
    datasets: Iterable[str] | None = None,
    password_env: str | None = None,
    password_file: Location | None = None,
) -> LoadSummary:
    """Brings a database or a Parquet folder up to date, or raises. Needs the `load` extra."""

    names = [datasets] if isinstance(datasets, str) else datasets or ()
    target = load_from_arguments(os.fspath(to), names, password_env, password_file)
    return load_store(store_at(Path(store)), target)


def totals(
    store: Location,
    *,
    month: date | str | None = None,
    by: str = "point",
    per: str = "month",
    sub_tipo: str = "L",
    dataset: str | None = None,
    points: Iterable[str] | None = None,
    points_file: Location | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
) -> list[dict[str, Any]]:
    """Energy with its completeness: the rows of `harvester totals --json`.

    What the command says beside its rows comes as warnings.
    """
    from harvester.analysis.totals import find_totals
    from harvester.analysis.totals.model import By, Per, choice

    whose, period = choice(By, by, "`by`"), choice(Per, per, "`per`")
    chosen = select(points, start, end, month, Path(points_file) if points_file else None)
    root = store_at(Path(store))
    found = find_totals(root, chosen, folder=dataset, per=period, sub_tipo=sub_tipo)
    if lacks := found.shortfall.lines():
        warnings.warn("\n".join(lacks), IncompleteDataWarning, stacklevel=2)
    for note in found.notes():
        warnings.warn(note, stacklevel=2)
    return list(map(asdict, found.by(whose)))


async def _open_stream(config: Location, dataset: str) -> RecordStream:
    clock = Clock()
    loaded = await asyncio.to_thread(load_config, Path(config), clock.today())
    return RecordStream(loaded, dataset, clock)
