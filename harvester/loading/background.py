"""The worker's loads. Each runs as a process, so that no target can slow or end a harvest."""

import asyncio
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import orjson
from prometheus_client import CollectorRegistry, Counter, Gauge

from harvester.clock import Clock
from harvester.config.model import Config, Load
from harvester.errors import HarvesterError, LoadError
from harvester.log import log

_PASSWORD = "HARVESTER_LOAD_PASSWORD"
_TIDY_SECONDS = 5


class BackgroundLoads:
    """Follows each pass with the config's loads, one at a time for each target."""

    def __init__(self, clock: Clock, registry: CollectorRegistry) -> None:
        self._clock = clock
        self._due: dict[str, list[Load]] = {}
        self._running: dict[str, asyncio.Task[None]] = {}
        self._behind_since: dict[str, float] = {}
        self._ended = Counter(
            "harvester_loads", "Loads ended", ["target", "result"], registry=registry
        )
        self._behind = Gauge(
            "harvester_load_behind_seconds",
            "Since the end of the oldest pass that is not loaded; 0 if none",
            ["target"],
            registry=registry,
        )

    def start(self, config: Config) -> None:
        self._due.clear()
        for load in config.loads:
            self._due.setdefault(str(load.to), []).append(load)
        now = self._clock.monotonic()
        self._behind_since = {to: self._behind_since.get(to, now) for to in self._due}
        self._behind.clear()  # a target that has left the config must not raise an alert
        for to in self._due:
            self._behind.labels(to).set_function(partial(self._seconds_behind, to))
            if to not in self._running or self._running[to].done():
                self._running[to] = asyncio.create_task(self._catch_up(config.output, to))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._running.values():
            task.cancel()
        await asyncio.gather(*self._running.values(), return_exceptions=True)

    def _seconds_behind(self, to: str) -> float:
        now = self._clock.monotonic()
        return now - self._behind_since.get(to, now)

    async def _catch_up(self, root: Path, to: str) -> None:
        """What fails is tried again after the next pass."""
        while loads := self._due.pop(to, None):
            if all([await self._load(root, load) for load in loads]):
                self._behind_since.pop(to, None)
                if to in self._due:  # another pass ended meanwhile
                    self._behind_since[to] = self._clock.monotonic()

    async def _load(self, root: Path, load: Load) -> bool:
        try:
            summary = await _in_a_process(root, load)
        except (HarvesterError, OSError) as error:
            self._ended.labels(str(load.to), "failed").inc()
            log.error("load_failed", to=str(load.to), reason=str(error))
            return False
        self._ended.labels(str(load.to), "complete").inc()
        log.info(
            "load_ended", **{name: summary[name] for name in ("to", "rows", "shards", "notes")}
        )
        return True


async def _in_a_process(root: Path, load: Load) -> Any:
    options = [f"--to={load.to}", *(f"--dataset={name}" for name in load.datasets)]
    variables = dict(os.environ)
    if load.password:
        variables[_PASSWORD] = load.password.read()
        options.append(f"--password-env={_PASSWORD}")
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "harvester", "load", "--json", *options, "--", str(root)),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        env=variables,
    )
    try:
        result, errors = await process.communicate()
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            process.terminate()
            try:
                await asyncio.wait_for(process.wait(), _TIDY_SECONDS)
            except TimeoutError:
                process.kill()
        raise
    if process.returncode:
        reason = errors.decode(errors="replace").strip().removeprefix("Error: ")
        raise LoadError(reason or f"The load ended with code {process.returncode}.")
    return orjson.loads(result)["loads"][0]
