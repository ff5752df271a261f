"""What it means for a job when a key that it wants is another account's."""

from collections import Counter
from datetime import date

from harvester.config.model import Config
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition
from harvester.failures import Cause, Failure
from harvester.periods import subtract


class Ownership:
    """The keys that one account's pass leaves to other accounts."""

    def __init__(self, config: Config, today: date, stats: Stats) -> None:
        self._config = config
        self._today = today
        self._stats = stats
        self._left = Counter[tuple[str, str]]()
        self._listed: dict[int, set[str]] = {}

    def leave(self, partition: Partition, owner: str) -> None:
        """A discovered key is simply left. A listed one was promised, so its owner must want it."""
        if not partition.is_listed or self._is_wanted_by(owner, partition):
            self._left[partition.folder.name, owner] += 1
        else:
            failure = Failure(Cause.UNSTORABLE, f"in this store it belongs to account '{owner}'")
            self._stats.failed(partition.folder.name, partition.key, partition.span, failure)

    def notes(self) -> list[str]:
        return [
            f"{folder}: account '{self._stats.account}' left {count:,} of its keys to "
            f"account '{owner}', which stores them."
            for (folder, owner), count in self._left.items()
        ]

    def _is_wanted_by(self, owner: str, partition: Partition) -> bool:
        periods = []
        for number, job in enumerate(self._config.jobs):
            if job.account == owner and job.folder == partition.folder:
                if number not in self._listed:
                    self._listed[number] = {key.code for key in job.keys or ()}
                if job.keys is None or partition.key in self._listed[number]:
                    periods.append(job.period(self._today))
        return not subtract(partition.span, filter(None, periods))
