"""Whether every service runs at its own quota, all at once."""

import json
from collections import defaultdict
from datetime import date
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import write_config
from benchmarks.rig.checks import require
from benchmarks.rig.process import measure
from benchmarks.rig.server import serve
from benchmarks.rig.traffic import Traffic
from harvester.datasets import DATASETS
from harvester.simulator import Market, Seen
from harvester.simulator.config import jobs, table

_DAY = date(2024, 1, 31)
_LATENCY_SECONDS = 0.2


def run(folder: Path, quick: bool) -> Result:
    profiles, allowed, window_seconds = (6, 20, 2) if quick else (200, 150, 15)
    size = {"profiles": profiles, "points_per_profile": 1, "contracts_per_profile": 1}
    quota = {"quota_requests": allowed, "quota_seconds": window_seconds}
    with serve(folder, latency_seconds=_LATENCY_SECONDS, **size, **quota) as server:
        config = write_config(folder / "store", server.account_toml(), *_jobs(Market(**size)))
        ran = measure("harvester", "run", config, "--json")
        requests = server.take_requests()
    missing = DATASETS.keys() - {name.split(".")[0] for name in json.loads(ran.stdout)["folders"]}
    require(not missing, f"Some datasets are missing: {sorted(missing)}.")

    by_service: defaultdict[str, list[Seen]] = defaultdict(list)
    for seen in requests:
        by_service[seen.service.rpartition("/")[2]].append(seen)

    def row(service: str, traffic: Traffic) -> Row:
        return {
            "service": service,
            "requests": len(traffic.requests),
            "refused": traffic.refused,
            "first_at_second": traffic.requests[0].at - requests[0].at,
            "last_at_second": traffic.requests[-1].at - requests[0].at,
            "busiest_window": traffic.busiest_window,
            "percent_of_quota": traffic.percent_of_quota if len(traffic.requests) > 9 else None,
        }

    return Result(
        f"Services: {len(DATASETS)} datasets and {profiles} profiles in one config",
        "One day of data, a discovered point for each profile, a contract for half of them, and "
        f"{_LATENCY_SECONDS} s latency. The quota has CCEE's rate in a shorter window, {allowed} "
        f"requests in {window_seconds} s, so that short jobs fill one. A service's share counts "
        "from its first request to its last, waits for discovery included. The run took "
        f"{ran.seconds:.0f} s, and {ran.cpu_seconds:.0f} s of CPU. Under one shared quota, its "
        f"{len(requests):,} requests would take {len(requests) * window_seconds / allowed:.0f} s.",
        [row(name, Traffic(seen, allowed, window_seconds)) for name, seen in by_service.items()],
    )


def _jobs(market: Market) -> list[str]:
    """Six datasets share the contracts' service, so with every contract it would end far last."""
    half = {"profile": None, "profiles": [*map(int, market.profiles[: len(market.profiles) // 2])]}
    every = jobs(market, _DAY, _DAY)
    return [table("job", job | half if "contracts" in job else job) for job in every]
