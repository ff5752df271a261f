"""What it costs to close one month of a large book."""

import json
from functools import partial
from pathlib import Path

from benchmarks.figures import Result
from benchmarks.rig.backfill import PROFILE, write_config
from benchmarks.rig.checks import require
from benchmarks.rig.process import measure, medians
from benchmarks.rig.server import NO_QUOTA, serve
from harvester.simulator.config import table

_POINTS_A_PROFILE = 10
_JOB = {"dataset": "medida_final", "profile": PROFILE, "profiles": "all", "points": "all"}
_MONTH = {"start": "2024-01-01", "end": "2024-01-31"}


def run(folder: Path, quick: bool) -> Result:
    profiles, store = 5 if quick else 500, folder / "store"
    with serve(
        folder, profiles=profiles, points_per_profile=_POINTS_A_PROFILE, **NO_QUOTA
    ) as server:
        config = write_config(store, server.account_toml(), table("job", _JOB | _MONTH))
        measure("harvester", "run", config)

    totals = partial(partial, measure, "harvester", "totals", store, "--month", "2024-01")
    commands = {
        "by point": totals("--json"),
        "by client": totals("--json", "--by", "client"),
        "workbook": totals("--to", store.with_suffix(".xlsx")),
    }
    runs = medians(commands, rounds=1 if quick else 3)
    points, clients = (json.loads(runs[by].stdout)["totals"] for by in ("by point", "by client"))
    kwh = [sum(row["consumption_kwh"] for row in rows) for rows in (points, clients)]
    require(abs(kwh[0] - kwh[1]) < 1, "Points and clients add up differently.")
    return Result(
        f"Totals: one month of {len(points):,} points, which {len(clients):,} clients own",
        "CPU time of the whole process, the median of three. A client with several points is the "
        "costly case, as its peak takes their rows.",
        [
            {"totals": name, "cpu_seconds": each.cpu_seconds, "peak_megabytes": each.peak_megabytes}
            for name, each in runs.items()
        ],
    )
