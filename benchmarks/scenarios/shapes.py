"""Whether the rate holds when a reply's rows do not repeat their markup."""

from functools import partial
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import record_digests, require_same
from benchmarks.rig.process import Run, medians
from benchmarks.rig.release import unpack_release
from benchmarks.rig.server import NO_QUOTA, serve

_SHAPES = {
    "plain": "all alike",
    "undeclared": "each has an undeclared element",
    "prefixed": "each declares its own prefix",
    "uneven": "every fifth lacks an element",
}


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=1 if quick else 40, years=3, window_months=12)
    rounds, release = 1 if quick else 3, unpack_release(folder)
    with serve(folder, any_point=True, **NO_QUOTA) as server:

        def harvest(shape: str, store: str, source: Path | None = None) -> Run:
            server.change(row_shape=shape)
            return backfill.harvest(server, folder / store, source=source)

        runs = medians({shape: partial(harvest, shape, shape) for shape in _SHAPES}, rounds)
        released = {}
        for shape in _SHAPES:
            released[shape] = harvest(shape, "old", release)
            require_same(f"{shape} months", *(record_digests(folder / n) for n in ("old", shape)))

    def row(shape: str) -> Row:
        seconds = runs[shape].cpu_seconds
        return {
            "rows": _SHAPES[shape],
            "cpu_seconds": seconds,
            "rows_per_cpu_second": backfill.rows / seconds,
            "percent_of_plain": 100 * runs["plain"].cpu_seconds / seconds,
            "times_the_release": released[shape].cpu_seconds / seconds,
            "peak_megabytes": runs[shape].peak_megabytes,
        }

    return Result(
        f"Shapes of reply: {backfill.point_years} point-years, {backfill.rows:,} rows",
        f"The CPU-bound job, with the median of {rounds} for each shape. The release ran once for "
        "each, and stored the same records.",
        list(map(row, _SHAPES)),
    )
