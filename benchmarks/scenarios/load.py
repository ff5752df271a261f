"""How long a first load of PostgreSQL takes, beside other ways to put the same rows there."""

import os
from pathlib import Path

import duckdb

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import require
from benchmarks.rig.postgres import PASSWORD, Postgres, postgres
from benchmarks.rig.process import Run
from benchmarks.rig.server import NO_QUOTA, serve

_LOADERS = "benchmarks.contenders.loaders"
_DATABASE = "energia"
_SLOW_SHARE = 10  # pandas gets one row in this many


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=_SLOW_SHARE if quick else 100, years=1 if quick else 5)
    with serve(folder, any_point=True, **NO_QUOTA) as simulator:
        backfill.harvest(simulator, folder / "store")
    os.environ["PGPASSWORD"] = PASSWORD
    csv, parquet, part = (folder / name for name in ("rows.csv", "rows.parquet", "part.parquet"))
    with postgres() as server:
        url = server.create(_DATABASE)
        runs = {
            "harvester load": server.measure("harvester", "load", folder / "store", "--to", url)
        }
        _export(server, csv, parquet)
        duckdb.sql(f"COPY (FROM '{parquet}' LIMIT {backfill.rows // _SLOW_SHARE}) TO '{part}'")
        for table in ("by_psql", "by_pandas"):
            _ask(server, f"CREATE TABLE {table} (LIKE medida_final INCLUDING ALL)")
        runs["psql \\copy"] = server.measure(
            _LOADERS, "psql", url, "by_psql", csv, server.programs / "psql"
        )
        runs["dlt"] = server.measure(_LOADERS, "dlt", url, "by_dlt", parquet)
        slow = server.measure(_LOADERS, "pandas", url, "by_pandas", part)
        runs["DataFrame.to_sql (scaled)"] = Run(
            slow.seconds * _SLOW_SHARE, slow.cpu_seconds * _SLOW_SHARE, None, ""
        )
        expected = _totals(server, "medida_final")
        require(expected[0] == backfill.rows, "The load has too few rows, or too many.")
        require(_totals(server, "by_psql") == expected == _totals(server, "by_dlt"), "Rows differ.")
        require(_totals(server, "by_pandas")[0] == backfill.rows // _SLOW_SHARE, "Rows differ.")

    def row(name: str, each: Run) -> Row:
        return {
            "contender": name,
            "seconds": each.seconds,
            "times_psql": each.seconds / runs["psql \\copy"].seconds,
            "cpu_seconds": each.cpu_seconds,
            "cpu_times_psql": each.cpu_seconds / runs["psql \\copy"].cpu_seconds,
            "peak_megabytes": each.peak_megabytes,
        }

    return Result(
        f"A first load of PostgreSQL: {backfill.rows:,} rows",
        "CPU time is the client's and the server's. The harvester starts from the store, and the "
        "others from a file of its finished rows. dlt's table has no index.",
        [row(name, each) for name, each in runs.items()],
    )


def _ask(server: Postgres, sql: str) -> tuple:
    with server.connect(_DATABASE) as connection:
        cursor = connection.execute(sql)
        return cursor.fetchone() if cursor.description else ()


def _totals(server: Postgres, table: str) -> tuple:
    sums = "count(*), sum(consumo_ativo::numeric), sum(extract(epoch FROM intervalo_inicio))"
    return _ask(server, f"SELECT {sums} FROM {table}")


def _export(server: Postgres, csv: Path, parquet: Path) -> None:
    with server.connect(_DATABASE) as connection, csv.open("wb") as file:
        columns = connection.execute("SELECT * FROM medida_final LIMIT 0").description
        types = {c.name: c.type_display for c in columns}
        with connection.cursor().copy("COPY medida_final TO STDOUT (FORMAT csv)") as rows:
            file.writelines(rows)
    duckdb.sql(f"COPY (FROM read_csv('{csv}', header = false, columns = {types})) TO '{parquet}'")
