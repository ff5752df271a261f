"""A user's folder: a config that points at the simulator, and the store that it fills."""

import asyncio
import gzip
import json
import subprocess
import sys
import time
from datetime import date, datetime, timedelta
from pathlib import Path

from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.engine.runners.once import harvest
from harvester.periods import BRASILIA
from harvester.simulator.config import table

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
PROFILE = "1001"
COMMAND = (sys.executable, "-m", "harvester")


def job(dataset="medida_final", start="2024-01-01", end="2024-01-31", **keys):
    keys.setdefault("profile", None if "profiles" in keys else PROFILE)
    return table("job", {"dataset": dataset, "start": start, "end": end, **keys})


def codes(count):
    return [f"PONTO{number:03}" for number in range(count)]


def clock_at(text):
    moment = datetime.fromisoformat(text).replace(tzinfo=BRASILIA).timestamp()
    began = time.monotonic()
    return Clock(now=lambda: moment + time.monotonic() - began)


def hours(first, last):
    start = datetime.fromisoformat(first).replace(tzinfo=BRASILIA)
    count = ((date.fromisoformat(last) - start.date()).days + 1) * 24
    return [(start + timedelta(hours=hour)).isoformat() for hour in range(count)]


def wait_for(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


def command(*arguments, **options):
    # On Windows, text that is piped comes in the system's code page. JSON is always UTF-8.
    line = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, encoding="utf-8", errors="replace", **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Place:
    """A config, and the store that it fills."""

    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "harvester.toml"
        self.store = folder / "data"

    def configure(self, *jobs, top="", accounts=None, output="data", **sections):
        self.store = self.folder / output
        tables = "".join(
            table(name, keys).replace(f"[[{name}]]", f"[{name}]") for name, keys in sections.items()
        )
        accounts = accounts or self.account_toml()
        draft = self.config.with_suffix(".draft")
        draft.write_text(f'output = "{output}"\n{top}\n{accounts}{"".join(jobs)}{tables}', "utf-8")
        draft.replace(self.config)
        return self

    def shards(self, folder="[!_]*"):
        paths = sorted(self.store.glob(f"{folder}/**/*.ndjson*"))
        return {path.relative_to(self.store).as_posix(): path.read_bytes() for path in paths}

    def records(self, folder="medida_final", **equal):
        files = self.shards(folder).items()
        texts = (gzip.decompress(data) if name.endswith(".gz") else data for name, data in files)
        every = (json.loads(line) for text in texts for line in text.splitlines())
        return [record for record in every if equal.items() <= record.items()]

    def starts(self, folder="medida_final", **equal):
        return [record["intervalo_inicio"] for record in self.records(folder, **equal)]

    def revisions(self):
        return self.records("_revisions")


class Site(Place):
    def __init__(self, folder, sim):
        super().__init__(folder)
        self.sim = sim
        self.log = folder / "stderr.log"
        self.processes = []

    def account_toml(self):
        return self.sim.account_toml()

    def harvest(self, clock=None, **options):
        """In this process. Afterwards the simulator's log holds only this run's requests."""
        clock = clock or Clock()
        self.sim.requests.clear()
        return asyncio.run(harvest(load_config(self.config, clock.today()), clock, **options))

    def run(self, *arguments, **options):
        self.sim.requests.clear()
        return command("run", self.config, *arguments, **options)

    def start(self, name="run", *arguments):
        with self.log.open("a") as log:
            line = [*COMMAND, name, str(self.config), *arguments]
            self.processes.append(
                subprocess.Popen(line, stdout=subprocess.PIPE, stderr=log, text=True)
            )
        return self.processes[-1]

    def events(self, name):
        whole_lines = self.log.read_text("utf-8").split("\n")[:-1]
        events = (json.loads(line) for line in whole_lines if not line.startswith("Error: "))
        return [event for event in events if event["event"] == name]

    def asked(self, operation=None):
        return [seen for seen in self.sim.requests if operation in (None, seen.operation)]

    def periods(self, operation=None):
        return sorted((f"{s.start:%F}", f"{s.end:%F}") for s in self.asked(operation))
