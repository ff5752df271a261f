"""How soon a backfill ends when the server is slow and has a quota."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import record_digests, require_same
from benchmarks.rig.server import serve
from benchmarks.rig.traffic import Traffic


@dataclass(frozen=True)
class _Scale:
    points: int
    serial_points: int
    latency_seconds: float
    quota_requests: int
    quota_seconds: float


@dataclass(frozen=True)
class _Finish:
    seconds: float
    requests: int
    traffic: Traffic
    months: dict[str, int]


_FULL = _Scale(points=60, serial_points=2, latency_seconds=1, quota_requests=600, quota_seconds=60)
_QUICK = _Scale(points=4, serial_points=1, latency_seconds=0.2, quota_requests=40, quota_seconds=2)


def run(folder: Path, quick: bool) -> Result:
    scale = _QUICK if quick else _FULL
    monthly = Backfill(scale.points, years=1, window_months=1)
    sample = replace(monthly, points=scale.serial_points)
    serial = _finish(folder / "serial", scale, sample, "serial")
    scrapy = _finish(folder / "spider", scale, monthly, "spider")
    concurrent = _finish(folder / "monthly", scale, monthly)
    auto = _finish(folder / "auto", scale, replace(monthly, window_months=None))

    sampled = {name: auto.months[name] for name in auto.months if name.split()[0] in sample.codes}
    require_same("Months from the serial loop", sampled, serial.months)
    require_same("Months from Scrapy", auto.months, scrapy.months)
    require_same("Months from monthly requests", auto.months, concurrent.months)

    def row(name: str, finish: _Finish, at_a_month_a_request: _Finish) -> Row:
        return {
            "contender": name,
            "seconds_to_finish": finish.seconds,
            "requests": finish.requests,
            "refused": finish.traffic.refused,
            "percent_of_quota": finish.traffic.percent_of_quota,
            "busiest_window": finish.traffic.busiest_window,
            "gain_from_concurrency": serial.seconds / at_a_month_a_request.seconds,
            "gain_from_windows": at_a_month_a_request.seconds / finish.seconds,
        }

    return Result(
        f"Quota-bound: {monthly.point_years} point-years, {scale.latency_seconds} s latency, "
        f"{scale.quota_requests} requests in {scale.quota_seconds} s",
        f"The serial loop fetched {sample.points} of the {monthly.points} points: its seconds and "
        "requests are scaled up, and its busiest window is the sample's. The gain from windows "
        "needs a server that allows a year in one request.",
        [
            row("serial loop, monthly (scaled)", serial, serial),
            row("Scrapy, monthly", scrapy, scrapy),
            row("harvester, monthly", concurrent, concurrent),
            row("harvester, auto windows", auto, concurrent),
        ],
        charted="seconds_to_finish",
    )


def _finish(folder: Path, scale: _Scale, backfill: Backfill, rival: str | None = None) -> _Finish:
    """Each contender gets a new server, and so an unspent quota."""
    quota: dict[str, Any] = {
        "quota_requests": scale.quota_requests,
        "quota_seconds": scale.quota_seconds,
    }
    output = folder / "output"
    with serve(folder, any_point=True, latency_seconds=scale.latency_seconds, **quota) as server:
        ran = backfill.give_to(rival, server, output) if rival else backfill.harvest(server, output)
        requests = server.take_requests()
    count = len(requests) * scale.points // backfill.points
    # Start-up happens once, so the requests that a sample skipped are charged at its own pace.
    pace_seconds = (requests[-1].at - requests[0].at) / (len(requests) - 1)
    seconds = ran.seconds + (count - len(requests)) * pace_seconds
    return _Finish(seconds, count, Traffic(requests, **quota), record_digests(output))
