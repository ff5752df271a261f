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
from harvester.simulator import Seen

_DAY = date(2024, 1, 31)
_LATENCY_SECONDS = 0.2


def run(folder: Path, quick: bool) -> Result:
    profiles, allowed, window_seconds = (10, 30, 1) if quick else (200, 150, 10)
    with serve(
        folder,
        profiles=profiles,
        points_per_profile=1,
        latency_seconds=_LATENCY_SECONDS,
        quota_requests=allowed,
        quota_seconds=window_seconds,
    ) as server:
        config = write_config(folder / "store", server.account_toml(), server.jobs_toml(_DAY, _DAY))
        ran = measure("harvester", "run", config, "--json")
        requests = server.take_requests()
    require(json.loads(ran.stdout)["folders"].keys() == DATASETS.keys(), "A dataset is missing.")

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
            "percent_of_quota": traffic.percent_of_quota,
        }

    return Result(
        f"Services: {len(DATASETS)} datasets and {profiles} profiles in one config",
        f"One day of data, one point a profile, keys discovered, {_LATENCY_SECONDS} s latency. The "
        f"quota is scaled to {allowed} requests in {window_seconds} s, so that short jobs fill a "
        "window. A service's share counts from its first request to its last, waits for discovery "
        f"included. The run took {ran.seconds:.0f} s; under one shared quota its "
        f"{len(requests):,} requests would take {len(requests) * window_seconds / allowed:.0f} s.",
        [row(name, Traffic(seen, allowed, window_seconds)) for name, seen in by_service.items()],
    )
