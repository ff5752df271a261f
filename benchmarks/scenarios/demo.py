"""What small requests to every dataset cost, beside the release."""

import json
import shutil
import time
from functools import partial
from pathlib import Path

from benchmarks.figures import Result, Row
from benchmarks.rig.checks import require
from benchmarks.rig.process import Run, measure, medians, running
from benchmarks.rig.release import RELEASED, unpack_release

# The market and the half year of the release's demo.
_DEMO = "--profiles 4 --latency-seconds 0.1 --quota-requests 2400 --now 2024-07-01T12:00"
_SIMULATORS_START, _DEMOS_START = "2024-04-01", "2024-01-01"


def run(folder: Path, quick: bool) -> Result:
    rounds, release, store = 1 if quick else 5, unpack_release(folder), folder / "data"
    config = folder / "config.toml"

    def harvest(source: Path | None, *words: object) -> Run:
        shutil.rmtree(store, ignore_errors=True)
        return measure("harvester", *words, "--json", source=source)

    contenders = {
        f"{job}, {version}": partial(harvest, source, *words)
        for job, words in (
            ("same jobs", ("run", config)),
            ("own demo", ("demo", "--output", store)),
        )
        for version, source in ((RELEASED, release), ("harvester", None))
    }
    simulate = ("simulate", "--dir", folder, *_DEMO.split())
    with running("harvester", *simulate, log=folder / "simulator.log", source=release) as simulator:
        while not config.exists():
            require(simulator.poll() is None, "The release's simulator did not start.")
            time.sleep(0.1)
        config.write_text(config.read_text().replace(_SIMULATORS_START, _DEMOS_START))
        runs = medians(contenders, rounds)
    return Result(
        "Demo: every dataset",
        "The same jobs are those of the release's demo, against its simulator. Each version's own "
        f"demo has its own datasets, and includes its simulator. The median of {rounds}.",
        [_row(name, each) for name, each in runs.items()],
    )


def _row(name: str, ran: Run) -> Row:
    summary = json.loads(ran.stdout)
    return {
        "harvest": name,
        "datasets": len(summary["folders"]),
        "requests": summary["requests"],
        "rows": summary["rows"],
        "cpu_seconds": ran.cpu_seconds,
        "seconds": ran.seconds,
    }
