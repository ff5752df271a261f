"""Kills `harvester run` again and again while a quarter of the replies are faulty.

After each kill, every file must be as a clean run leaves it. A finished store must equal a clean
run's and pass `verify`; so must every other one after the server has revised its data.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from random import Random

from benchmarks import RESULTS
from benchmarks.rig.checks import CheckFailed
from benchmarks.rig.process import compile_harvester
from benchmarks.soak.ordeal import Ordeal
from benchmarks.soak.reference import Contents
from benchmarks.soak.score import Score
from benchmarks.soak.site import FAULT_RATE, clean_contents, open_site

_PROGRESS_SECONDS = 30


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="decides data, faults and delays")
    parser.add_argument("--stores", type=int, default=4, help="how many are harvested at once")
    options = parser.parse_args()

    compile_harvester()
    began_at = time.monotonic()
    RESULTS.mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="soak-", dir=RESULTS))
    clean = clean_contents(folder / "clean", options.seed)
    score = Score(options.kills)
    with ThreadPoolExecutor(options.stores) as threads:
        lanes = [
            threads.submit(_soak, folder / str(number), options.seed, clean, score)
            for number in range(options.stores)
        ]
        while wait(lanes, _PROGRESS_SECONDS).not_done:
            print(f"{score.counts['kills']:,} of {options.kills:,} kills", file=sys.stderr)
    for lane in lanes:
        lane.result()

    _report(score, options.seed, time.monotonic() - began_at)
    if score.violations:
        sys.exit(f"The soak failed. Its stores are kept in {folder}.")
    shutil.rmtree(folder)


def _soak(folder: Path, seed: int, clean: Sequence[Contents], score: Score) -> None:
    with open_site(folder, seed, FAULT_RATE) as site:
        try:
            Ordeal(site, clean, score, Random(f"{seed} {folder.name}")).run()
        except CheckFailed as failure:
            score.violations.append(f"{site.store}: {failure}")


def _report(score: Score, seed: int, seconds: float) -> None:
    counts = score.counts
    figures = {
        "seed": seed,
        "seconds": round(seconds),
        **dict(sorted(counts.items())),
        "requests_repeated_per_kill": round(
            counts["requests_repeated"] / (counts["kills"] or 1), 1
        ),
        "violations": score.violations,
    }
    document = json.dumps(figures, indent=2)
    (RESULTS / "soak.json").write_text(f"{document}\n")
    print(document)


if __name__ == "__main__":
    main()
