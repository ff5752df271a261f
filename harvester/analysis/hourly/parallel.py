"""Reads each point's timeline, in several processes if the store is large: parsing is the cost."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from harvester.analysis.hourly.timeline import Point, Timeline
from harvester.analysis.selection import Selection
from harvester.store.reader import StoreReader

T = TypeVar("T")

SHARDS_A_PROCESS = 1_000  # a few seconds of work, which repays starting one
_POINTS_A_TASK = 8


def describe_points(
    describe: Callable[[Point, Timeline], T],
    points: Sequence[Point],
    reader: StoreReader,
    selection: Selection,
    now: float,
    processes: int,
) -> list[T]:
    """In the points' order. More than one process needs a main module that is safe to import."""
    work = partial(_describe_one, describe, reader, selection, now)
    shards = sum(len(point.stored_months) for point in points)
    if (processes := min(processes, shards // SHARDS_A_PROCESS)) <= 1:
        return list(map(work, points))
    # Ctrl-C is left to this process, which then ends the others.
    context = multiprocessing.get_context("spawn")
    with context.Pool(processes, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        return list(pool.imap(work, points, _POINTS_A_TASK))


def _describe_one(
    describe: Callable[[Point, Timeline], T],
    reader: StoreReader,
    selection: Selection,
    now: float,
    point: Point,
) -> T:
    return describe(point, point.timeline(reader, selection, now))
