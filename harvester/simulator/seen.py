"""The record of what clients asked for."""

import time
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime

import orjson

from harvester.simulator.faults import OK


@dataclass(slots=True)
class Seen:
    """One request. Whatever it did not say, or said unreadably, is empty or None."""

    at: float  # time.monotonic() on arrival
    connection: int
    service: str  # the URL's path
    body: bytes = field(repr=False)  # holds the password
    operation: str = ""
    user: str = ""
    profile: str = ""
    keys: tuple[str, ...] = ()
    kind: str | None = None
    start: datetime | None = None  # as written, less any offset
    end: datetime | None = None
    page: int | None = None
    page_size: int | None = None
    outcome: str = OK

    def is_for(self, service: str) -> bool:
        """A service goes by its path, the path's last part, or an operation's name."""
        return service in (self.service, self.service.rpartition("/")[2], self.operation)

    def json_line(self) -> bytes:
        fields = asdict(self)
        del fields["body"]
        fields["unix_time"] = time.time() - (time.monotonic() - self.at)
        return orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE)


def busiest_window(requests: Iterable[Seen], seconds: float) -> int:
    arrivals = sorted(seen.at for seen in requests)
    return max(
        (count - bisect_right(arrivals, at - seconds) for count, at in enumerate(arrivals, 1)),
        default=0,
    )
