"""How long the commands take before any data moves, on a very large job."""

import json
import time
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.checks import require
from benchmarks.rig.copies import copy_points
from benchmarks.rig.process import measure, running
from benchmarks.rig.server import Server, serve, wait_for_requests


def run(folder: Path, quick: bool) -> Result:
    harvested, copies = (Backfill(2, years=5), 20) if quick else (Backfill(10, years=5), 500)
    codes = [*harvested.codes, *(f"{c}-{n}" for c in harvested.codes for n in range(1, copies))]
    shards, store = len(codes) * harvested.span.months, folder / "store"
    with serve(folder, any_point=True) as server:
        blocks = server.account_toml(), harvested.job_toml(points=codes)
        rows = [_first_request(server, write_config(folder / "new", *blocks))]
        harvested.harvest(server, store)
        copy_points(store, harvested.codes, range(1, copies))
        config = write_config(store, *blocks)
        commands = {
            "run with nothing to do": ("run", config),
            "plan": ("plan", config),
            "status": ("status", store),
        }
        runs = {name: measure("harvester", *words, "--json") for name, words in commands.items()}
    idle, plan, status = (json.loads(each.stdout) for each in runs.values())
    require(idle["requests"] == plan["requests"] == 0, "A finished job still wants requests.")
    require(status["datasets"][0]["stored"] == shards, "`status` miscounts the shards.")
    rows += (_row(name, each.seconds, each.peak_megabytes) for name, each in runs.items())
    return Result(
        f"Ledger: {len(codes):,} points over {harvested.years} years, {shards:,} shards",
        f"Times include start-up. The files are hard links to those of {harvested.points} points.",
        rows,
    )


def _first_request(server: Server, config: Path) -> Row:
    began_at = time.monotonic()
    with running("harvester", "run", config, log=config.with_suffix(".log")) as harvester:
        requests = wait_for_requests(server, harvester, 1)
    require(requests, "The harvester ended without a request.")
    return _row("first request, on a new store", requests[0].at - began_at, None)


def _row(command: str, seconds: float, peak_megabytes: float | None) -> Row:
    return {"command": command, "seconds": seconds, "peak_megabytes": peak_megabytes}
