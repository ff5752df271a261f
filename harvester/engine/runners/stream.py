"""Harvests one dataset into the caller's hands instead of a store."""

import asyncio
from collections.abc import Iterator, Sequence
from dataclasses import replace

import orjson

from harvester.client.credentials import Credentials
from harvester.clock import Clock
from harvester.config.model import Config
from harvester.datasets.model import Folder
from harvester.engine.passes import Pass, PassOptions
from harvester.engine.results.stats import Observer
from harvester.engine.results.summary import IncompleteError, Summary
from harvester.engine.runners.once import run_passes
from harvester.engine.session import Connector
from harvester.periods import Span
from harvester.records import PROFILE, Record
from harvester.store.destination import Destination
from harvester.store.model import FailedFetch, Fetched, History, KeyState, Saved
from harvester.store.rows import line_of, locate, ranges_into, rows_of

_Handover = tuple[Fetched, "asyncio.Future[Saved]"]


class _QueueDestination(Destination):
    """A `Destination` that remembers nothing. A delivery's worker waits until it is taken."""

    def __init__(
        self,
        account: str,
        folder: str,
        owners: dict[tuple[str, str], str],
        queue: "asyncio.Queue[_Handover | None]",
    ) -> None:
        self._account = account
        self._folder = folder
        self._owners = owners
        self._queue = queue

    async def claim(self, folder: Folder, wants: Sequence[tuple[str, Span]]) -> list[KeyState]:
        owners = (self._owners.setdefault((folder.name, key), self._account) for key, _ in wants)
        return [KeyState(owner, History([], [], [])) for owner in owners]

    def save(self, item: Fetched | FailedFetch) -> "asyncio.Future[Saved]":
        taken = asyncio.get_running_loop().create_future()
        if isinstance(item, Fetched) and item.folder.name == self._folder:
            self._queue.put_nowait((item, taken))
        else:
            taken.set_result(Saved())
        return taken


class RecordStream:
    """A harvest that goes only as fast as its records are taken.

    It is no async generator: nested ones that are left half-read fail noisily as Python exits.
    """

    def __init__(self, config: Config, folder: str, clock: Clock) -> None:
        self._queue: asyncio.Queue[_Handover | None] = asyncio.Queue()
        jobs = config.jobs_for(folder)
        self._running = asyncio.create_task(
            _run(replace(config, jobs=jobs), folder, self._queue, clock)
        )
        self._running.add_done_callback(lambda _: self._queue.put_nowait(None))
        self._yielded: set[tuple[str, bytes]] = set()
        self._batches: Iterator[list[Record]] = iter(())

    async def next_batch(self) -> list[Record] | None:
        """A shard's worth. At the end: None, or IncompleteError if any work failed."""
        while (batch := next(self._batches, None)) is None:
            if (handover := await self._queue.get()) is None:
                if (summary := await self._running).failures:
                    raise IncompleteError(summary)
                return None
            self._batches = self._hand_over(*handover)
        return batch

    async def aclose(self) -> None:
        self._running.cancel()
        await asyncio.wait([self._running])

    def _hand_over(
        self, fetched: Fetched, taken: "asyncio.Future[Saved]"
    ) -> Iterator[list[Record]]:
        saved = Saved()
        for lines in _new_lines(fetched, self._yielded):
            saved.rows += len(lines)
            yield list(map(orjson.loads, lines))
        taken.set_result(saved)


def _new_lines(fetched: Fetched, yielded: set[tuple[str, bytes]]) -> Iterator[list[bytes]]:
    """A row that lasts, such as a period of validity, comes in every reply that it touches."""
    series, lines = fetched.folder.dataset.series, rows_of(fetched.folder, fetched.blocks).lines
    if series and not series.until:
        yield from (lines[locate(lines, span)] for _, span in fetched.pieces())
        return
    if series:
        lines = ranges_into(series, lines, fetched.span.first) + lines[locate(lines, fetched.span)]
    marked = {(fetched.key, line_of(orjson.loads(n) | {PROFILE: None})): n for n in lines}
    yield [line for mark, line in marked.items() if mark not in yielded]
    yielded.update(marked)


async def _run(
    config: Config, folder: str, queue: "asyncio.Queue[_Handover | None]", clock: Clock
) -> Summary:
    accounts, connector = config.working_accounts(), Connector(clock)
    credentials = [await asyncio.to_thread(Credentials.read, account) for account in accounts]
    owners: dict[tuple[str, str], str] = {}
    sessions = [
        connector.connect(config, a, secrets, _QueueDestination(a.name, folder, owners, queue))
        for a, secrets in zip(accounts, credentials, strict=True)
    ]
    try:
        passes = [Pass(session, config, PassOptions(), clock, Observer()) for session in sessions]
        return await run_passes(config, passes, asyncio.Event())
    finally:
        for session in sessions:
            await session.client.close()
