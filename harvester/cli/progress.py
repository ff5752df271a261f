"""What goes to stderr: a progress bar on a terminal, and JSON lines anywhere else."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import structlog

from harvester.cli.display import say
from harvester.engine.results.stats import Progress
from harvester.engine.runners.once import ProgressObserver
from harvester.log import STANDARD_LOGGER, log

if TYPE_CHECKING:
    import rich.progress

_LOG_EVERY_SECONDS = 10
_AS_JSON = (structlog.processors.TimeStamper(fmt="iso"), structlog.processors.JSONRenderer())


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = record.levelname.lower()
        if sys.stderr.isatty():
            say(f"{level}: {record.getMessage()}", error=True)
            return
        stamp, render = _AS_JSON
        fields = getattr(record, "fields", None) or {"event": record.getMessage()}
        say(str(render(None, level, stamp(None, level, {**fields, "level": level}))), error=True)


def send_logs_to_stderr(*, is_quiet_on_terminal: bool = True) -> None:
    """Other libraries' warnings take the same form, so that every line can be parsed."""
    logging.basicConfig(handlers=[_Handler()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    is_quiet = is_quiet_on_terminal and sys.stderr.isatty()
    STANDARD_LOGGER.setLevel(logging.WARNING if is_quiet else logging.INFO)


@contextmanager
def show_progress() -> Iterator[ProgressObserver]:
    send_logs_to_stderr()
    with _bar() if sys.stderr.isatty() else _lines() as observer:
        yield observer


@contextmanager
def _lines() -> Iterator[ProgressObserver]:
    latest, logged_at = Progress(), time.monotonic()

    def write() -> None:
        percent = round(100 * latest.done / latest.total, 1) if latest.total else 100
        counts = {"rows": latest.rows, "requests": latest.requests, "failures": latest.failures}
        log.info("progress", percent=percent, **counts)

    def observe(progress: Progress) -> None:
        nonlocal latest, logged_at
        latest = progress
        if time.monotonic() - logged_at >= _LOG_EVERY_SECONDS:
            logged_at = time.monotonic()
            write()

    yield observe
    write()


def progress_bar(*, transient: bool = False) -> "rich.progress.Progress":
    from rich import console, progress

    columns = (
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        progress.TextColumn("ETA"),
        progress.TimeRemainingColumn(),
    )
    screen = console.Console(stderr=True)
    return progress.Progress(*columns, console=screen, redirect_stdout=False, transient=transient)


@contextmanager
def _bar() -> Iterator[ProgressObserver]:
    with progress_bar() as bar:
        task = bar.add_task("planning", total=None)

        def observe(now: Progress) -> None:
            failed = f", {now.failures:,} failed" if now.failures else ""
            counts = f"{now.rows:,} rows, {now.requests:,} requests{failed}"
            bar.update(task, completed=now.done, total=now.total or None, description=counts)

        yield observe
        bar.update(task, visible=bool(bar.tasks[0].total))
