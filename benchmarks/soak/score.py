"""The soak's counts, shared by its threads."""

import threading
from collections import Counter


class Score:
    def __init__(self, kills_wanted: int) -> None:
        self.counts: Counter[str] = Counter()
        self.violations: list[str] = []
        self._kills_left = kills_wanted
        self._lock = threading.Lock()

    @property
    def wants_kills(self) -> bool:
        return self._kills_left > 0 and not self.violations

    def reserve_kill(self) -> bool:
        with self._lock:
            is_wanted = self.wants_kills
            self._kills_left -= is_wanted
            return is_wanted

    def return_kill(self) -> None:
        """The run ended before the kill that was reserved for it."""
        with self._lock:
            self._kills_left += 1

    def add(self, **counts: int) -> None:
        with self._lock:
            self.counts.update(counts)
