"""How well the harvester finds a quota that is lower than it was told."""

from pathlib import Path

from benchmarks.figures import Result
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.process import measure
from benchmarks.rig.server import serve
from benchmarks.rig.traffic import Traffic

# CCEE's window is a minute, which a run of half a minute would never fill.
_CONFIGURED, _TRUE, _WINDOW_SECONDS = 90, 60, 3
_LATENCY_SECONDS = 0.2


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=7 if quick else 50, years=1, window_months=1)
    quota = {"quota_requests": _TRUE, "quota_seconds": _WINDOW_SECONDS}
    with serve(folder, any_point=True, latency_seconds=_LATENCY_SECONDS, **quota) as server:
        account = server.account_toml(quota=(_CONFIGURED, _WINDOW_SECONDS))
        config = write_config(folder / "store", account, backfill.job_toml())
        ran = measure("harvester", "run", config)
        traffic = Traffic(server.take_requests(), **quota)
    return Result(
        "Learning: a true quota of two thirds of the configured one",
        f"Configured for {_CONFIGURED} requests in {_WINDOW_SECONDS} s, with {_LATENCY_SECONDS} s "
        f"latency. The server allows {_TRUE}, and refuses with fault 2003 and no Retry-After.",
        [
            {
                "requests": len(traffic.requests),
                "seconds": ran.seconds,
                "percent_refused": 100 * traffic.refused / len(traffic.requests),
                "percent_of_true_quota": traffic.percent_of_quota,
            }
        ],
    )
