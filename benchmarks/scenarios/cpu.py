"""How many rows a CPU-second buys when nothing else holds a client back."""

from functools import partial
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import record_digests, require, require_same, shard_digests
from benchmarks.rig.process import medians
from benchmarks.rig.release import RELEASED, unpack_release
from benchmarks.rig.server import NO_QUOTA, serve

_SERIAL = "requests + xmltodict"
_RIVALS = {"Scrapy": "spider", _SERIAL: "serial"}


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=2 if quick else 40, years=3, window_months=12)
    rounds = 1 if quick else 5
    store, old_store, release = folder / "store", folder / "old", unpack_release(folder)
    with serve(folder, any_point=True, **NO_QUOTA) as server:
        versions = {
            "harvester": partial(backfill.harvest, server, store),
            RELEASED: partial(backfill.harvest, server, old_store, source=release),
        }
        runs = medians(versions, rounds)
        yearly = len(runs) * rounds * backfill.point_years
        require(len(server.take_requests()) == yearly, "The requests are not yearly.")
        require_same("Shards of the release", shard_digests(store), shard_digests(old_store))
        expected = record_digests(store)
        for name, module in _RIVALS.items():
            runs[name] = backfill.give_to(module, server, folder / module)
            require_same(f"Months from {name}", expected, record_digests(folder / module))
        parse_seconds = float(backfill.give_to("bare_parse", server, folder / "parse").stdout)

    def row(name: str, cpu_seconds: float, peak_megabytes: float | None) -> Row:
        return {
            "contender": name,
            "cpu_seconds": cpu_seconds,
            "rows_per_cpu_second": backfill.rows / cpu_seconds,
            "times_the_release": runs[RELEASED].cpu_seconds / cpu_seconds,
            "times_the_serial_loop": runs[_SERIAL].cpu_seconds / cpu_seconds,
            "percent_of_bare_parse": 100 * parse_seconds / cpu_seconds,
            "peak_megabytes": peak_megabytes,
        }

    return Result(
        f"CPU-bound: {backfill.point_years} point-years, {backfill.rows:,} rows",
        "The same yearly requests over mutual TLS, with no latency and no binding quota. CPU time "
        "is the whole process's, but the bare parse counts only `lxml.etree.fromstring`. The two "
        f"harvesters take turns, and each shows the median of {rounds}.",
        [
            row("bare parse", parse_seconds, None),
            *(row(name, each.cpu_seconds, each.peak_megabytes) for name, each in runs.items()),
        ],
        charted="rows_per_cpu_second",
    )
