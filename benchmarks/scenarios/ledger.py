"""How long the commands take before any data moves, on a very large job."""

import json
import time
from contextlib import closing
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import PROFILE, Backfill, write_config
from benchmarks.rig.checks import require
from benchmarks.rig.process import measure, running
from benchmarks.rig.server import Server, serve, wait_for_requests
from harvester.store.checksums import Checksum
from harvester.store.freshness import Fetch
from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger

_TYPICAL_CHECKSUM = Checksum(rows=744, size=200_000, sha256=bytes(32))
_TYPICAL_TRANSACTION_ID = "00000000-0000-0000-0000-000000000000"


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=100 if quick else 5000, years=5)
    shards = backfill.points * backfill.span.months
    store = folder / "store"
    with serve(folder, any_point=True) as server:
        config = write_config(store, server.account_toml(), backfill.job_toml())
        rows = [_first_request(server, config)]
        _record_as_fetched(store, backfill)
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
        f"Ledger: {backfill.points:,} points over {backfill.years} years, {shards:,} shards",
        "Times include start-up. The full ledger was written directly, without the shards' files.",
        rows,
    )


def _first_request(server: Server, config: Path) -> Row:
    """Also leaves a store for the other commands."""
    began_at = time.monotonic()
    with running("harvester", "run", config, log=config.with_suffix(".log")) as harvester:
        requests = wait_for_requests(server, harvester, 1)
    require(requests, "The harvester ended without a request.")
    return _row("first request, on a new store", requests[0].at - began_at, None)


def _record_as_fetched(store: Path, backfill: Backfill) -> None:
    months, now = list(backfill.span.by_month()), time.time()
    with closing(Ledger(Layout(store).account("main").ledger)) as ledger, ledger.transaction():
        for code in backfill.codes:
            for month in months:
                shard = ShardId("medida_final", code, month.month)
                fetch = Fetch.of(month, now, [PROFILE], has_rows=True)
                ledger.record_fetch(shard, fetch, _TYPICAL_TRANSACTION_ID)
                ledger.record_checksum(shard, _TYPICAL_CHECKSUM)


def _row(command: str, seconds: float, peak_megabytes: float | None) -> Row:
    return {"command": command, "seconds": seconds, "peak_megabytes": peak_megabytes}
