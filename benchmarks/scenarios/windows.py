"""What it costs to learn how long a period the server allows."""

from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.backfill import Backfill
from benchmarks.rig.checks import require_same, shard_digests
from benchmarks.rig.server import NO_QUOTA, serve

_CONCURRENCY = 4
_SERVERS: dict[str, dict[str, object]] = {
    "allows a year": {},
    "refuses over 31 days with a fault": {"max_days": 31, "too_long": "fault"},
    'refuses over 31 days with "no data"': {"max_days": 31, "too_long": "no-data"},
    "keeps the first 2,000 rows": {"max_rows": 2000, "cut_end": "tail"},
    "keeps the last 2,000 rows": {"max_rows": 2000, "cut_end": "head"},
}


def run(folder: Path, quick: bool) -> Result:
    backfill = Backfill(points=2 if quick else 40, years=2)
    rows: list[Row] = []
    expected: dict[str, str] = {}
    for number, (name, limits) in enumerate(_SERVERS.items()):
        store = folder / f"store-{number}"
        with serve(folder, any_point=True, **NO_QUOTA, **limits) as server:
            backfill.harvest(server, store, f"[http]\nconcurrency = {_CONCURRENCY}")
            requests = len(server.take_requests())
        shards = shard_digests(store)
        expected = expected or shards
        require_same(f"Shards from a server that {name}", expected, shards)
        cost = requests / backfill.point_years
        rows.append({"server": name, "requests": requests, "requests_per_point_year": cost})
    return Result(
        f"Windows: {backfill.points} points over {backfill.years} years",
        f"Concurrency {_CONCURRENCY}. Every server led to the same {len(expected):,} shards, byte "
        "for byte. Monthly requests would cost 12 per point-year.",
        rows,
    )
