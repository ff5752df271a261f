"""Whether a load of a retailer's store costs in proportion to what changed."""

import json
import os
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import require
from benchmarks.rig.copies import copy_points
from benchmarks.rig.postgres import PASSWORD, Postgres, postgres
from benchmarks.rig.server import NO_QUOTA, serve

_LAST_MONTH, _ITS_HOURS = "2024-12", 744
# Says that the database holds the copies' earlier months, which would take an hour to load.
_PRETEND = """
    INSERT INTO harvester_shards
    SELECT hashtextextended(shard_id || '-' || copy, 0), table_name, folder, code || '-' || copy,
           month, sha256, has_rows
    FROM harvester_shards, generate_series(1, %s - 1) AS copy
    WHERE table_name = 'medida_final' AND month < %s"""
_OUTDATE = """
    UPDATE harvester_shards SET sha256 = '' WHERE table_name = 'points' OR shard_id IN (
        SELECT shard_id FROM harvester_shards WHERE month = %s ORDER BY code LIMIT %s)"""


def run(folder: Path, quick: bool) -> Result:
    backfill, copies = Backfill(points=2, years=5), 50 if quick else 2500
    points, store = backfill.points * copies, folder / "store"
    with serve(folder, any_point=True, **NO_QUOTA) as simulator:
        backfill.harvest(simulator, store)
    os.environ["PGPASSWORD"] = PASSWORD
    with postgres() as server, server.connect() as database:
        _load(server, store, "first", backfill.rows)
        copy_points(store, backfill.codes, range(1, copies))
        database.execute(_PRETEND, (copies, _LAST_MONTH))
        rows = [_load(server, store, "a new month", (points - backfill.points) * _ITS_HOURS)]
        for changed in (points // 10, points // 100):
            database.execute(_OUTDATE, (_LAST_MONTH, changed))
            rows.append(_load(server, store, f"{changed} shards", changed * _ITS_HOURS))
        rows.append(_load(server, store, "nothing", 0))
    return Result(
        f"Later loads of PostgreSQL: {points * backfill.span.months:,} shards",
        "CPU time is the client's and the server's. The store's files are hard links, and the "
        "database has the checksums of their earlier months but not the rows.",
        rows,
    )


def _load(server: Postgres, store: Path, change: str, rows: int) -> Row:
    done = server.measure("harvester", "load", store, "--to", server.url("postgres"), "--json")
    written = json.loads(done.stdout)["loads"][0]["tables"]["medida_final"]["rows"]
    require(written == rows, f"For {change}, the load wrote {written:,} rows, not {rows:,}.")
    figures = {"cpu_seconds": done.cpu_seconds, "peak_megabytes": done.peak_megabytes}
    return {"change": change, "rows_written": rows, "seconds": done.seconds, **figures}
