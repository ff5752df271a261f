"""Reading a retailer's whole store, and whether a narrow question pays for the rest of it."""

from datetime import date
from functools import partial
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.checks import require
from benchmarks.rig.copies import copy_points
from benchmarks.rig.process import Run, measure, medians
from benchmarks.rig.server import NO_QUOTA, serve

_LAST_SIX_MONTHS = date(2024, 7, 1)


def run(folder: Path, quick: bool) -> Result:
    backfill, copies = (Backfill(2, years=5), 20) if quick else (Backfill(20, years=5), 250)
    # The last two hold a tenth of the first: of its points, and of its months.
    whole, fewer_points, fewer_months = (folder / name for name in ("whole", "points", "months"))
    with serve(folder, any_point=True, **NO_QUOTA) as server:
        backfill.harvest(server, whole)
        backfill.harvest(server, fewer_points)
        job = backfill.job_toml(start=_LAST_SIX_MONTHS)
        measure("harvester", "run", write_config(fewer_months, server.account_toml(), job))
    for store, count in ((whole, copies), (fewer_points, copies // 10), (fewer_months, copies)):
        copy_points(store, backfill.codes, range(1, count))

    gaps = measure("harvester", "gaps", whole)
    require(f"of {backfill.rows * copies:,} hours" in gaps.stdout, "`gaps` miscounts.")
    point, month = ("--points", backfill.codes[0]), ("--month", "2024-11")
    export = ("medida_final", "--to", folder / "out.parquet")
    against = partial(_against, 1 if quick else 3)
    rows = [
        _row("gaps", gaps),
        _row("report", measure("harvester", "report", whole, "--to", folder / "out.html")),
        against("gaps, one point", "gaps", whole, fewer_points, *point),
        against("export, one point", "export", whole, fewer_points, *export, *point),
        against("gaps, one month", "gaps", whole, fewer_months, *month),
        against("export, one month", "export", whole, fewer_months, *export, *month),
    ]
    points = backfill.points * copies
    return Result(
        f"A retailer: {points:,} points over 5 years, {points * backfill.span.months:,} files",
        f"The files are hard links to those of {backfill.points} harvested points. The smaller "
        "store has a tenth of the points (for one point) or of the months (for one month).",
        rows,
    )


def _against(
    rounds: int, name: str, command: str, whole: Path, tenth: Path, *options: object
) -> Row:
    stores = {"whole": whole, "tenth": tenth}
    contenders = {
        size: partial(measure, "harvester", command, store, *options)
        for size, store in stores.items()
    }
    runs = medians(contenders, rounds)
    require(runs["whole"].stdout == runs["tenth"].stdout, f"The stores disagree on {name}.")
    return _row(name, runs["whole"], runs["tenth"])


def _row(name: str, whole: Run, tenth: Run | None = None) -> Row:
    return {
        "command": name,
        "cpu_seconds": whole.cpu_seconds,
        "times_a_store_a_tenth_the_size": tenth and whole.cpu_seconds / tenth.cpu_seconds,
        "peak_megabytes": whole.peak_megabytes,
    }
