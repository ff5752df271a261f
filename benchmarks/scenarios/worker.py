"""Whether the worker stays the same size, pass after pass."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.process import measure
from benchmarks.rig.server import NO_QUOTA, serve
from harvester.periods import BRASILIA, month_end

_POINTS = 2
_HOURS_A_PASS = 6
_ALWAYS_DUE = "[refresh]\nsettle_days = 100_000\nevery_hours = 0"


def run(folder: Path, quick: bool) -> Result:
    passes = 40 if quick else 1000
    backfill = Backfill(_POINTS, years=1)
    begins_at = datetime.combine(backfill.span.last, time(), BRASILIA).timestamp()
    jobs = {
        "fixed month": backfill.job_toml(end=month_end(backfill.span.first)) + _ALWAYS_DUE,
        "follows yesterday": backfill.job_toml(end=None),
    }

    def watch(name: str) -> list[Row]:
        place = folder / name
        with serve(place, any_point=True, **NO_QUOTA) as server:
            config = write_config(place / "store", server.account_toml(), jobs[name])
            ran = measure("benchmarks.rig.fast_worker", config, passes, begins_at, _HOURS_A_PASS)
        return [{"job": name, **json.loads(line)} for line in ran.stdout.splitlines()]

    # Nothing is timed here, so the two may share the machine.
    with ThreadPoolExecutor() as threads:
        rows = [row for watched in threads.map(watch, jobs) for row in watched]
    return Result(
        f"Worker: {passes:,} passes, {_HOURS_A_PASS} simulated hours apart",
        f"{_POINTS} points. The fixed month is fetched again in every pass and stores nothing new, "
        "so any growth there is a leak. The other job has the default refresh and stores each new "
        "day, so its ledger must grow with its shards.",
        rows,
    )
