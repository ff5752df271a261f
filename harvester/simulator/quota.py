"""A sliding window of admitted requests for each user and service."""

from collections import defaultdict, deque

from harvester.simulator.seen import Seen


class QuotaWindows:
    """Counts requests as CCEE does."""

    def __init__(self) -> None:
        self._admitted: defaultdict[tuple[str, str], deque[float]] = defaultdict(deque)

    def admit(self, seen: Seen, requests: int, seconds: float) -> bool:
        """Count the request if its window has room. A refused one takes none."""
        window = self._admitted[seen.user, seen.service]
        while window and window[0] <= seen.at - seconds:
            window.popleft()
        if len(window) >= requests:
            return False
        window.append(seen.at)
        return True
