"""What a second Dask worker gives two accounts that are short of CPU."""

import logging
import os
from pathlib import Path

from distributed import LocalCluster

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.checks import require_same, shard_digests
from benchmarks.rig.process import measure
from benchmarks.rig.server import NO_QUOTA, serve
from harvester.simulator.settings import DEFAULT_PASSWORD

_ACCOUNTS = ("north", "south")


def run(folder: Path, quick: bool) -> Result:
    jobs = {name: Backfill(1 if quick else 30, years=3, prefix=name.upper()) for name in _ACCOUNTS}
    rows = sum(backfill.rows for backfill in jobs.values())
    timings = {workers: _harvest(folder / str(workers), jobs, workers) for workers in (1, 2)}
    shards = (shard_digests(folder / str(workers) / "store") for workers in timings)
    require_same("Shards from two workers", *shards)

    def row(workers: int, seconds: float, simulator_cpu_seconds: float) -> Row:
        return {
            "workers": workers,
            "seconds": seconds,
            "rows_per_second": rows / seconds,
            "times_one_worker": timings[1][0] / seconds,
            "simulator_cpu_seconds": simulator_cpu_seconds,
        }

    return Result(
        f"Cluster: two accounts, {rows:,} rows",
        "No latency and no binding quota, on a cluster that is already up. The workers share "
        f"{os.cpu_count()} cores with the simulator, so they can double the rate only with three.",
        [row(workers, *timing) for workers, timing in timings.items()],
    )


def _harvest(folder: Path, jobs: dict[str, Backfill], workers: int) -> tuple[float, float]:
    """The run's seconds, and the simulator's CPU seconds meanwhile."""
    users = dict.fromkeys(jobs, DEFAULT_PASSWORD)
    with (
        serve(folder, any_point=True, users=users, **NO_QUOTA) as server,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=len(jobs) // workers,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        blocks = (
            server.account_toml(name, username=name) + backfill.job_toml(account=name)
            for name, backfill in jobs.items()
        )
        config = write_config(folder / "store", *blocks)
        spent_before = server.cpu_seconds()
        ran = measure("harvester", "run", config, "--cluster", cluster.scheduler_address)
        return ran.seconds, server.cpu_seconds() - spent_before
