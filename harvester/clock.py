"""The two clocks that the harvester reads, passed in so that tests can set them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from harvester.periods import day_of


@dataclass(frozen=True)
class Clock:
    """The time of day, and a clock that never goes back."""

    now: Callable[[], float] = time.time
    # Not the event loop's time: uvloop's stands still while callbacks run.
    monotonic: Callable[[], float] = time.monotonic

    def today(self) -> date:
        return day_of(self.now())
