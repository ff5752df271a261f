"""The simulator in a process of its own, so that its CPU and memory count against nobody."""

import multiprocessing
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.managers import BaseManager
from pathlib import Path
from typing import Any

from benchmarks.contenders.order import Access
from harvester.simulator import Seen, Settings, Simulator

NO_QUOTA: dict[str, Any] = {"quota_requests": 100_000, "quota_seconds": 1}
_POLL_SECONDS = 0.02


class Server:
    """Lives in the simulator's process. Callers hold a proxy with the same methods."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        # Never left: the simulator serves until its process ends.
        self._simulator = Simulator(folder, settings).__enter__()

    def change(self, **knobs: object) -> None:
        for name, value in knobs.items():
            setattr(self._simulator.settings, name, value)

    def account_toml(self, name: str = "main", **options: Any) -> str:
        return self._simulator.account_toml(name, **options)

    def access(self) -> Access:
        settings, certificates = self._simulator.settings, self._simulator.certificates
        username, password = next(iter(settings.users.items()))
        return Access(
            origin=self._simulator.url,
            username=username,
            password=password,
            ca_file=str(certificates.ca_file),
            chain_file=str(certificates.pem_chain),
            key_file=str(certificates.pem_key),
            key_password=certificates.password,
            requests_a_second=settings.quota_requests / settings.quota_seconds,
        )

    def take_requests(self) -> list[Seen]:
        """Those that have arrived since the last call."""
        taken = self._simulator.requests.copy()
        del self._simulator.requests[: len(taken)]
        return taken

    def cpu_seconds(self) -> float:
        return time.process_time()


class _Host(BaseManager):
    """Runs a `Server` in a child process."""


_Host.register("Server", Server)


@contextmanager
def serve(folder: Path, **knobs: Any) -> Iterator[Server]:
    with _Host(ctx=multiprocessing.get_context("spawn")) as host:
        yield host.Server(folder / "simulator", Settings(**knobs))  # type: ignore[attr-defined]


def wait_for_requests(server: Server, client: subprocess.Popen[bytes], count: int) -> list[Seen]:
    """Takes requests until `count` have arrived, or the client has ended."""
    requests: list[Seen] = []
    while len(requests) < count and client.poll() is None:
        time.sleep(_POLL_SECONDS)
        requests += server.take_requests()
    return requests
