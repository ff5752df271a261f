"""What a harvest did, and what it could not do."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from harvester.errors import HarvesterError
from harvester.failures import STOPS_ACCOUNT


@dataclass
class Stored:
    """What one folder received."""

    rows: int = 0
    shards_written: int = 0
    shards_empty: int = 0
    revisions: int = 0

    def add(self, other: "Stored") -> None:
        self.rows += other.rows
        self.shards_written += other.shards_written
        self.shards_empty += other.shards_empty
        self.revisions += other.revisions


@dataclass
class Problem:
    """All the failures of one account that have one cause."""

    account: str
    cause: str
    code: str | None
    message: str
    transaction_id: str | None
    remedy: str
    count: int = 0
    examples: list[str] = field(default_factory=list)


@dataclass
class Summary:
    """How a harvest ended."""

    output: Path
    seconds: float = 0
    requests: int = 0
    folders: dict[str, Stored] = field(default_factory=dict)
    failures: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False

    @property
    def rows(self) -> int:
        return sum(stored.rows for stored in self.folders.values())

    @property
    def complete(self) -> bool:
        """Everything that the jobs want is stored, or known to be empty."""
        return not self.failures and not self.interrupted

    @property
    def exit_code(self) -> int:
        if self.interrupted:
            return 130
        if any(problem.cause in STOPS_ACCOUNT for problem in self.failures):
            return 3
        return 1 if self.failures else 0

    def raise_if_incomplete(self) -> None:
        if not self.complete:
            raise IncompleteError(self)


def combine(output: Path, parts: Iterable[Summary]) -> Summary:
    """One summary of accounts that ran side by side."""
    whole = Summary(output)
    for part in parts:
        whole.seconds = max(whole.seconds, part.seconds)
        whole.requests += part.requests
        for name, stored in part.folders.items():
            whole.folders.setdefault(name, Stored()).add(stored)
        whole.failures += part.failures
        whole.notes += part.notes
        whole.interrupted |= part.interrupted
    return whole


class IncompleteError(HarvesterError):
    """Some work failed. `summary` says what, and what was harvested all the same."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        causes = (
            f"{problem.message} ({problem.count:,}, such as {', '.join(problem.examples[:1])}; "
            f"transactionId {problem.transaction_id}). {problem.remedy}"
            for problem in self.summary.failures
        )
        return "\n".join(["The harvest is incomplete.", *causes])
