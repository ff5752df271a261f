"""Whether memory grows with the job."""

from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.server import NO_QUOTA, serve


def run(folder: Path, quick: bool) -> Result:
    points, years = (1, 1) if quick else (12, 3)
    small, large = Backfill(points, years), Backfill(10 * points, years)
    rows: list[Row] = []
    for name, quota in {"default": {}, "none": NO_QUOTA}.items():
        peaks = {}
        for backfill in (small, large):
            with serve(folder, any_point=True, **quota) as server:
                store = folder / f"store-{name}-{backfill.points}"
                peaks[backfill] = backfill.harvest(server, store).peak_megabytes
        rows += [
            {
                "quota": name,
                "point_years": backfill.point_years,
                "rows": backfill.rows,
                "peak_megabytes": peak,
                "times_the_small_job": peak / peaks[small],
            }
            for backfill, peak in peaks.items()
        ]
    return Result(
        "Memory: a job, and ten times that job",
        "Peak resident memory at default settings, with no latency. With no binding quota, "
        "replies come as fast as they are decoded, which is the worst case.",
        rows,
    )
