"""Whether memory grows with the job."""

from pathlib import Path

from benchmarks.figures import Result
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.server import serve


def run(folder: Path, quick: bool) -> Result:
    points, years = (1, 1) if quick else (12, 3)
    small, large = Backfill(points, years), Backfill(10 * points, years)
    peaks = {}
    for backfill in (small, large):
        with serve(folder, any_point=True) as server:
            store = folder / f"store-{backfill.points}"
            peaks[backfill] = backfill.harvest(server, store).peak_megabytes
    return Result(
        "Memory: a job, and ten times that job",
        "Peak resident memory at default settings, the default quota included, with no latency.",
        [
            {
                "point_years": backfill.point_years,
                "rows": backfill.rows,
                "peak_megabytes": peak,
                "times_the_small_job": peak / peaks[small],
            }
            for backfill, peak in peaks.items()
        ],
    )
