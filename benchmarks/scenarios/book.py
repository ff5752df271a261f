"""What a book with joiners and leavers costs in requests: its backfill, then each day's pass."""

import random
from datetime import date, datetime, time
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill, write_config
from benchmarks.rig.checks import require_same, shard_digests
from benchmarks.rig.process import measure
from benchmarks.rig.release import RELEASED, unpack_release
from benchmarks.rig.server import NO_QUOTA, serve
from harvester.clock import Clock
from harvester.periods import BRASILIA, DAY, month_start

_DAILY_PASSES = 3
_LEAVERS_SHARE = 5  # one in so many


def run(folder: Path, quick: bool) -> Result:
    book, today = Backfill(points=5 if quick else 100, years=1 if quick else 5), Clock().today()
    last = today - (1 + _DAILY_PASSES) * DAY
    first, chance = month_start(last, 1 - 12 * book.years), random.Random(1)

    def a_day_since(day: date) -> date:
        return day + chance.randrange((today - day).days) * DAY

    joined = {code: a_day_since(first) for code in book.codes}
    left = {code: a_day_since(joined[code]) for code in book.codes[::_LEAVERS_SHARE]}
    market = {
        "begins": {code: _midnight(day) for code, day in joined.items()},
        "absent": {code: [(_midnight(day), _midnight(today))] for code, day in left.items()},
    }
    rows: list[Row] = []
    with serve(folder, any_point=True, **NO_QUOTA, **market) as server:
        for name, source in (("harvester", None), (RELEASED, unpack_release(folder))):
            store, costs = folder / f"store-{len(rows)}", []
            for days_ago in reversed(range(1 + _DAILY_PASSES)):
                yesterday = today - (days_ago + 1) * DAY
                server.change(now=_midnight(yesterday))  # so its data is not in yet
                job = book.job_toml(start=first, end=yesterday)
                config = write_config(
                    store, server.account_toml(), job, "[refresh]\nevery_hours = 0"
                )
                measure("harvester", "run", config, source=source)
                costs.append(len(server.take_requests()))
            rows.append(
                {
                    "contender": name,
                    "backfill_requests_per_point_year": costs[0] / book.point_years,
                    "daily_requests_per_point": sum(costs[1:]) / _DAILY_PASSES / book.points,
                }
            )
    require_same("Shards of the release", *(shard_digests(folder / f"store-{n}") for n in (0, 1)))
    return Result(
        f"A real book: {book.points} points over {book.years} years",
        "Points join on random days, and a fifth leave. After the backfill come "
        f"{_DAILY_PASSES} daily passes, each with yesterday's data not in yet.",
        rows,
    )


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), BRASILIA)
