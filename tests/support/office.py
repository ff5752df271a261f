"""A user's folder, harvested from the model by the real client, engine and store, at any date."""

import asyncio
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from unittest.mock import patch

from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.config.model import Scope
from harvester.engine.runners.once import harvest
from harvester.periods import BRASILIA, day_of
from harvester.simulator.config import table
from tests.support.model import Model
from tests.support.site import Place
from tests.support.virtual import InlineExecutor, skip_waits


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=BRASILIA).timestamp()


class Office(Place):
    def __init__(self, folder):
        super().__init__(folder)
        self.ccee = Model()
        self.stop = None  # set it during a run to interrupt that run
        (folder / "password").write_text("secret")

    def account_toml(self, name="main"):
        keys = {"url": "http://127.0.0.1:9", "username": name, "password_file": "password"}
        return table("account", {"name": name, **keys})

    def harvest(self, at, *, clock_error=0, scope=None, **options):
        """Afterwards the model's log holds only this run's requests."""
        at = moment(at) if isinstance(at, str) else at

        async def run(clock):
            config = replace(load_config(self.config, clock.today()), scope=scope or Scope())
            self.stop = asyncio.Event()
            return await harvest(config, clock, stop=self.stop, **options)

        return self.at(at, run, clock_error)

    def at(self, now, work, clock_error=0):
        self.ccee.today, self.ccee.requests = day_of(now), []
        with ExitStack() as stack:
            for name, stand_in in {
                "client.account.Transport": lambda *_: self.ccee,
                "store.write.account.ThreadPoolExecutor": InlineExecutor,
                "store.write.journal.ThreadPoolExecutor": InlineExecutor,
                "store.disk.sync": lambda _: None,
            }.items():
                stack.enter_context(patch(f"harvester.{name}", stand_in))
            loop = skip_waits(asyncio.SelectorEventLoop())
            runner = stack.enter_context(asyncio.Runner(loop_factory=lambda: loop))
            offset = now + clock_error - loop.time()
            return runner.run(work(Clock(lambda: loop.time() + offset, loop.time)))
