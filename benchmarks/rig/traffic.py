"""What the server saw of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

from harvester.simulator import Seen
from harvester.simulator.faults import QUOTA
from harvester.simulator.seen import busiest_window


@dataclass(frozen=True)
class Traffic:
    """Requests to one service, in order of arrival, and that service's true quota."""

    requests: Sequence[Seen]
    quota_requests: int
    quota_seconds: float

    @property
    def refused(self) -> int:
        return sum(seen.outcome == QUOTA for seen in self.requests)

    @property
    def busiest_window(self) -> int:
        return busiest_window(self.requests, self.quota_seconds)

    @property
    def percent_of_quota(self) -> float:
        """Accepted requests, against what the quota allows from the first request to the last."""
        seconds = self.requests[-1].at - self.requests[0].at
        allowed = 1 + seconds * self.quota_requests / self.quota_seconds
        return 100 * (len(self.requests) - self.refused) / allowed
