"""Whether the worker stays the same size, pass after pass."""

import json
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
    rows: list[Row] = []
    with serve(folder, any_point=True, **NO_QUOTA) as server:
        for number, (name, job) in enumerate(jobs.items()):
            config = write_config(folder / f"store-{number}", server.account_toml(), job)
            ran = measure("benchmarks.rig.fast_worker", config, passes, begins_at, _HOURS_A_PASS)
            rows += ({"job": name, **json.loads(line)} for line in ran.stdout.splitlines())
    return Result(
        f"Worker: {passes:,} passes, {_HOURS_A_PASS} simulated hours apart",
        f"{_POINTS} points. The fixed month is fetched again in every pass and stores nothing new, "
        "so any growth there is a leak. The other job has the default refresh and stores each new "
        "day, so its ledger must grow with its shards.",
        rows,
    )
