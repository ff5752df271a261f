"""What it costs to read a store back, beside DuckDB on the same shards."""

import json
from functools import partial
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import require
from benchmarks.rig.process import measure, medians
from benchmarks.rig.server import NO_QUOTA, serve

_GROUP_BY, _COPY = "DuckDB GROUP BY", "DuckDB COPY"
_EXPORT = "export --format parquet"


def run(folder: Path, quick: bool) -> Result:
    backfill, store = Backfill(points=2 if quick else 100, years=5), folder / "store"
    with serve(folder, any_point=True, **NO_QUOTA) as server:
        backfill.harvest(server, store)
    return Result(
        f"Reading: {backfill.points} points over {backfill.years} years, {backfill.rows:,} rows",
        "CPU time of the whole process, the median of three. Readers keep nothing between calls. "
        "The export is set against DuckDB's COPY, and the rest against its GROUP BY.",
        _compare(store, backfill.rows, rounds=1 if quick else 3),
    )


def _compare(store: Path, rows: int, rounds: int) -> list[Row]:
    command = partial(partial, measure, "harvester")
    duckdb = partial(partial, measure, "benchmarks.contenders.duckdb_scan", store)
    parquet = store.with_suffix(".parquet")
    contenders = {
        _GROUP_BY: duckdb(),
        "gaps": command("gaps", store),
        "gaps --json": command("gaps", store, "--json"),
        "report": command("report", store, "--to", store.with_suffix(".html")),
        "opening relation()": partial(measure, "benchmarks.contenders.open_relation", store),
        _COPY: duckdb(parquet),
        _EXPORT: command("export", store, "medida_final", "--to", parquet),
    }
    runs = medians(contenders, rounds)
    points = json.loads(runs["gaps --json"].stdout)["points"]
    require(sum(sum(each["hours"].values()) for each in points) == rows, "`gaps` miscounts.")
    require(int(runs[_GROUP_BY].stdout) == int(runs[_COPY].stdout) == rows, "DuckDB miscounts.")
    require(f"{rows:,} rows" in runs[_EXPORT].stdout, "The export lacks rows.")
    return [
        {
            "command": name,
            "cpu_seconds": each.cpu_seconds,
            "times_duckdb": each.cpu_seconds
            / runs[_COPY if name in (_COPY, _EXPORT) else _GROUP_BY].cpu_seconds,
            "peak_megabytes": each.peak_megabytes,
        }
        for name, each in runs.items()
    ]
