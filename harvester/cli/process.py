"""What the command, unlike the library, may do to its process: signals and the collector."""

import asyncio
import gc
import os
import signal
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from harvester.concurrency import run_loop

T = TypeVar("T")


@contextmanager
def on_interrupt(stop: Callable[[], object]) -> Iterator[None]:
    """Ctrl-C or SIGTERM asks for a tidy stop. A second Ctrl-C ends it at once, which is safe."""
    interrupts = 0

    def handle(number: int, _frame: object) -> None:
        nonlocal interrupts
        interrupts += number == signal.SIGINT
        if interrupts > 1:
            os._exit(130)
        stop()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def run_until_interrupted(work: Callable[[asyncio.Event], Awaitable[T]]) -> T:
    """`work` gets an event that is set when it should stop."""
    gc.freeze()  # the modules, which no collection need look at again

    async def main() -> T:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        with on_interrupt(lambda: loop.call_soon_threadsafe(stop.set)):
            return await work(stop)

    return run_loop(main)
