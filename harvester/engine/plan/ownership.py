"""What it means for a job when a key that it wants is another account's."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date

from harvester.config.model import Config
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition
from harvester.failures import Cause, Failure
from harvester.periods import subtract


class Ownership:
    """The keys that one account's pass leaves to other accounts."""

    def __init__(self, config: Config, today: date, stats: Stats) -> None:
        self.left = defaultdict[tuple[str, str], list[Partition]](list)  # by folder and owner
        self._config = config
        self._today = today
        self._stats = stats
        self._stored = Counter[tuple[str, str]]()
        self._listed: dict[int, set[str]] = {}

    def review(self, folder: str, owner: str, wanted: Collection[str] | None) -> None:
        """A key that its owner no longer fetches is a failure. `wanted` is None if not known."""
        failure = Failure(Cause.UNSTORABLE, f"in this store it belongs to account '{owner}'")
        for partition in self.left[folder, owner]:
            is_in_ledger = wanted is None or partition.key in wanted
            if self._is_listed_by(owner, partition, or_discovered=is_in_ledger):
                self._stored[folder, owner] += 1
            else:
                self._stats.failed(folder, partition.key, partition.span, failure)

    def notes(self) -> list[str]:
        return [
            f"{folder}: account '{self._stats.account}' left {count:,} of its keys to "
            f"account '{owner}', which stores them."
            for (folder, owner), count in self._stored.items()
        ]

    def _is_listed_by(self, owner: str, partition: Partition, *, or_discovered: bool) -> bool:
        periods = []
        for number, job in enumerate(self._config.jobs):
            if job.account != owner or job.folder != partition.folder:
                continue
            if number not in self._listed:
                self._listed[number] = {key.code for key in job.keys or ()}
            is_found = or_discovered and (job.keys is None or bool(partition.route.parts))
            if is_found or partition.key in self._listed[number]:
                periods.append(job.period(self._today))
        return not subtract(partition.span, filter(None, periods))
