"""What all the accounts of one process have in common."""

import sys
from pathlib import Path
from weakref import WeakValueDictionary

from harvester.client.admission import Gate
from harvester.client.quota import Budgets
from harvester.client.replies.evidence import open_trace
from harvester.client.replies.memory import ReplyMemory
from harvester.clock import Clock
from harvester.limits import MAX_BYTES_IN_FLIGHT


class Shared:
    """Quotas, passwords, memory and the trace belong to no one account."""

    def __init__(self, clock: Clock, trace: Path | None = None) -> None:
        self.clock = clock
        self.budgets = Budgets(clock)
        self.memory = ReplyMemory(MAX_BYTES_IN_FLIGHT)
        self.trace = open_trace(trace) if trace else None
        self._gates = WeakValueDictionary[object, Gate]()

    def gate(self, login: object) -> Gate:
        return self._gates.setdefault(login, Gate())


def connections_each(accounts: int) -> int:
    """A third of the files that may be open: as many may be idle, and the store needs some."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return sys.maxsize if limit == resource.RLIM_INFINITY else max(1, limit // 3 // accounts)
