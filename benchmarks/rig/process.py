"""Starts Python modules as processes of their own."""

import compileall
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

import harvester
from benchmarks.rig import launcher
from benchmarks.rig.checks import require


@dataclass(frozen=True)
class Run:
    """A whole process, start-up included."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    stdout: str


def compile_harvester() -> None:
    """As pip does for the rivals. Under PYTHONDONTWRITEBYTECODE, every start would pay for it."""
    compileall.compile_dir(Path(harvester.__file__).parent, quiet=1)


def measure(module: str, *arguments: object, source: Path | None = None) -> Run:
    """Runs a module to its end, which must be a success. It is looked for in `source` first."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "usage.json")
        command = [sys.executable, launcher.__file__, str(report), *_command(module, *arguments)]
        ended = subprocess.run(command, cwd=source, capture_output=True, text=True, check=False)
        said = f"{ended.stdout[-2000:]}\n{ended.stderr[-2000:]}"
        require(ended.returncode == 0, f"{module} exited with {ended.returncode}:\n{said}")
        return Run(**json.loads(report.read_text()), stdout=ended.stdout)


def medians(contenders: Mapping[str, Callable[[], Run]], rounds: int) -> dict[str, Run]:
    """Each contender's median run by CPU time. They take turns, as a machine's speed drifts."""
    runs: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            runs[name].append(contender())
    by_cpu = attrgetter("cpu_seconds")
    return {name: sorted(each, key=by_cpu)[rounds // 2] for name, each in runs.items()}


@contextmanager
def running(
    module: str, *arguments: object, log: Path, source: Path | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a module while the block lasts, then sends it SIGKILL if it has not ended."""
    command = _command(module, *arguments)
    with (
        log.open("wb") as output,
        subprocess.Popen(command, cwd=source, stdout=output, stderr=output) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _command(module: str, *arguments: object) -> list[str]:
    return [sys.executable, "-m", module, *map(str, arguments)]
