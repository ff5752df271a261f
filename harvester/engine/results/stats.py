"""Counts one account's pass as it goes, for the progress bar, the metrics and the summary."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harvester.engine.results.summary import Problem, Stored, Summary
from harvester.engine.work import Partition
from harvester.failures import Cause, Failure
from harvester.log import log
from harvester.periods import ALWAYS, Span
from harvester.store.model import Saved

_EXAMPLES = 3
_MAX_PROBLEMS = 200


class Progress(NamedTuple):
    """Work is measured in days of one key, which stay the same whatever the windows."""

    done: int = 0
    total: int = 0
    rows: int = 0
    requests: int = 0
    failures: int = 0

    @classmethod
    def of_all(cls, parts: Iterable["Progress"]) -> "Progress":
        return cls(*map(sum, zip(*parts, strict=True)))


class Observer:
    """Is told of events as they happen. This one ignores them."""

    def request(self, account: str, service: str, outcome: str, seconds: float) -> None: ...

    def stored(self, account: str, folder: str, stored: Stored) -> None: ...


class Stats:
    """One account's counts for one pass."""

    def __init__(self, account: str, output: Path, observer: Observer) -> None:
        self.account = account
        self.summary = Summary(output)
        self.planned = self.done = 0
        self.outcomes = Counter[tuple[str, str]]()
        self.has_data = defaultdict[str, dict[str, bool]](dict)  # by folder and listed key
        self.unrepresented: set[str] = set()  # discovered profiles that CCEE refuses
        self.names_in_scope: set[str] = set()  # of the keys that a narrowed run has met
        self.is_backing_off = False  # from work that failed in earlier passes
        self._observer = observer
        self._problems: dict[object, Problem] = {}

    @property
    def progress(self) -> Progress:
        failures = sum(problem.count for problem in self.summary.failures)
        return Progress(self.done, self.planned, self.summary.rows, self.summary.requests, failures)

    def request(self, service: str, outcome: str, seconds: float) -> None:
        self.summary.requests += 1
        self.outcomes[service, outcome] += 1
        self._observer.request(self.account, service, outcome, seconds)

    def answered(self, partition: Partition, *, has_rows: bool) -> None:
        if (code := partition.listed_code) and not partition.folder.sparse:
            known = self.has_data[partition.folder.name]
            known[code] = has_rows or known.get(code, False)

    def saved(self, folder: str, key: str, saved: Saved) -> None:
        for span in saved.lost:
            damage = Failure(Cause.DAMAGED, "its shard was altered or removed since it was stored")
            self.failed(folder, key, span, damage)
        stored = Stored(saved.rows, saved.shards_written, saved.empty, saved.revisions)
        self.summary.folders.setdefault(folder, Stored()).add(stored)
        self._observer.stored(self.account, folder, stored)

    def held_open(self, path: str) -> None:
        folder, _, file = path.partition("/")
        self.failed(folder, file, ALWAYS, Failure(Cause.HELD_OPEN, f"cannot update {path}"))

    def failed(self, folder: str, key: str, span: Span, failure: Failure) -> None:
        # Messages may quote the key, so they set groups apart only where they name what to fix.
        message = (
            failure.message
            if failure.cause in (Cause.PROFILE, Cause.UNSTORABLE, Cause.HELD_OPEN)
            else None
        )
        group: object = (failure.cause, failure.code, failure.remedy, message)
        if group not in self._problems and len(self._problems) >= _MAX_PROBLEMS:
            group = failure.cause
        if (problem := self._problems.get(group)) is None:
            problem = self._problems[group] = problem_of(self.account, failure)
            self.summary.failures.append(problem)
        problem.count += 1
        problem.transaction_id = problem.transaction_id or failure.transaction_id
        if len(problem.examples) < _EXAMPLES:
            work = f"{folder} {key}" if span == ALWAYS else f"{folder} {key} {span}"
            problem.examples.append(work)
            log.error(
                "work_failed",
                account=self.account,
                work=work,
                cause=failure.cause.value,
                reason=str(failure),
                transaction_id=failure.transaction_id,
            )


def problem_of(account: str, failure: Failure) -> Problem:
    details = (failure.code, failure.message, failure.transaction_id, failure.remedy)
    return Problem(account, failure.cause.value, *details)
