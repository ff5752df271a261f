from contextlib import ExitStack, closing

import pytest

from harvester.simulator import Settings, Simulator
from tests.simulator.wire import Client


@pytest.fixture(scope="session")
def simulator_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("simulator")


@pytest.fixture
def sim(simulator_folder):
    with Simulator(simulator_folder, Settings(stall_seconds=0.02)) as running:
        yield running


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(sim, context=None):
            client = Client(sim, context)
            stack.enter_context(closing(client.connection))
            return client

        yield connect


@pytest.fixture
def client(sim, connect):
    return connect(sim)
