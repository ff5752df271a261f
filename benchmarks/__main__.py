"""Runs the benchmarks. Tables go to stderr, JSON to stdout, and files to benchmarks/results."""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from rich.console import Console

from benchmarks import RESULTS
from benchmarks.chart import chart
from benchmarks.figures import Result, show
from benchmarks.machine import describe_machine
from benchmarks.rig.checks import CheckFailed
from benchmarks.rig.process import compile_harvester
from benchmarks.scenarios import NAMES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES, help="these scenarios")
    parser.add_argument("--quick", action="store_true", help="tiny jobs: a check, not a measure")
    options = parser.parse_args()

    RESULTS.mkdir(exist_ok=True)
    compile_harvester()
    machine = describe_machine()
    console = Console(stderr=True, markup=False, highlight=False, width=120)
    results = {}
    for name in options.only:
        results[name] = _run(name, options.quick)
        show(results[name], console)

    scenarios = {name: asdict(result) for name, result in results.items()}
    document = json.dumps({"quick": options.quick, "machine": machine, **scenarios}, indent=2)
    (RESULTS / "results.json").write_text(f"{document}\n")
    if any(result.charted for result in results.values()):
        (RESULTS / "chart.svg").write_text(chart(list(results.values())))
    print(document)


def _run(name: str, quick: bool) -> Result:
    scenario = import_module(f"benchmarks.scenarios.{name}")
    with tempfile.TemporaryDirectory(dir=RESULTS) as folder:
        try:
            return scenario.run(Path(folder), quick)
        except CheckFailed as failure:
            sys.exit(f"The {name} benchmark failed. {failure}")


if __name__ == "__main__":
    main()
