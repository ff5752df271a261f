import asyncio
import gc
import os
from unittest.mock import Mock

import aiohttp
import aioresponses
import pytest
from hypothesis import HealthCheck, settings

from harvester.clock import Clock
from harvester.simulator import Settings, Simulator
from tests.support.cli import cli  # noqa: F401
from tests.support.office import Office
from tests.support.site import Site
from tests.support.virtual import skip_waits

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may lean on the machine's authorities, and reading them slows every harvest.
os.environ["SSL_CERT_FILE"] = os.devnull


def pytest_collection_finish():
    """The collector would otherwise walk every imported library, over and over."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    for name in ("HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def site(tmp_path):
    """A simulator that serves any point, with a quota too large to matter."""
    knobs = Settings(any_point=True, quota_requests=100_000, quota_seconds=1, stall_seconds=5)
    with Simulator(tmp_path / "simulator", knobs) as sim:
        place = Site(tmp_path, sim)
        yield place
        for process in place.processes:
            process.kill()
            process.communicate()


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture
async def virtual_clock(monkeypatch):
    loop = skip_waits(asyncio.get_running_loop(), monkeypatch.setattr)
    return Clock(monotonic=loop.time)


@pytest.fixture
def http(monkeypatch):
    """aioresponses, mended for the aiohttp releases that changed two constructors under it."""

    class Response(aiohttp.ClientResponse):
        def __init__(self, *arguments, **options):
            if "stream_writer" in aiohttp.ClientResponse.__init__.__code__.co_varnames:
                options.setdefault("stream_writer", Mock(output_size=0))
            super().__init__(*arguments, **options)

    def stream_reader(loop=None):
        return aiohttp.StreamReader(Mock(_reading_paused=False), limit=2**16, loop=loop)

    monkeypatch.setattr(aioresponses.core, "ClientResponse", Response)
    monkeypatch.setattr(aioresponses.core, "stream_reader_factory", stream_reader)
    with aioresponses.aioresponses() as mocked:
        yield mocked
