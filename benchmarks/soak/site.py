"""The job that the soak runs, and the server that it runs against."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.rig.backfill import write_config
from benchmarks.rig.checks import require
from benchmarks.rig.process import measure
from benchmarks.rig.server import NO_QUOTA, Server, serve
from benchmarks.soak.reference import Contents, require_each_record_once
from harvester.simulator import Market
from harvester.simulator.config import jobs, table
from harvester.store.layout import REVISIONS

FAULT_RATE = 0.25

# Five-minute data is fetched a day at a time, for the last two days. Ending on the 1st puts those
# in different shards, so that no shard is ever rightly half full.
_START, _END = date(2024, 6, 1), date(2024, 10, 1)
_SIZE = {"profiles": 2, "points_per_profile": 2, "contracts_per_profile": 1}
_JOBS = [table("job", job) for job in jobs(Market(**_SIZE), _START, _END)]
_HTTP = "[http]\nconcurrency = 4\ntimeout_seconds = 10"


@dataclass
class Site:
    server: Server
    store: Path
    revised_at: float | None = None

    def set_revision(self, revision: int) -> None:
        self.server.change(revision=revision)
        self.revised_at = time.time() if revision else None

    def config(self) -> Path:
        blocks = [self.server.account_toml(), *_JOBS, _HTTP]
        if self.revised_at:
            # Only what predates the revision is due. `--refresh` would start over after each kill.
            hours = (time.time() - self.revised_at) / 3600
            blocks.append(f"[refresh]\nsettle_days = 100_000\nevery_hours = {hours:.9f}")
        return write_config(self.store, *blocks)


@contextmanager
def open_site(folder: Path, seed: int, fault_rate: float) -> Iterator[Site]:
    faults = {"fault_rate": fault_rate, "stall_seconds": 0.3}
    with serve(folder, seed=seed, **faults, **_SIZE, **NO_QUOTA) as server:
        yield Site(server, folder / "store")


def clean_contents(folder: Path, seed: int) -> list[Contents]:
    """A store's contents after the first harvest, and after the server's first revision."""
    contents = []
    with open_site(folder, seed, fault_rate=0) as site:
        for revision in (0, 1):
            site.server.change(revision=revision)
            measure("harvester", "run", site.config(), "--refresh")
            require_each_record_once(site.store)
            contents.append(Contents.read(site.store))
        require((site.store / REVISIONS).exists(), "The clean run saw no revision.")
    return contents
