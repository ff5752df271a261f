"""What the doctor finds."""

from dataclasses import dataclass, field
from enum import StrEnum

from harvester.failures import STOPS_ACCOUNT, Failure


class Result(StrEnum):
    """Only a failure changes the exit code."""

    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


@dataclass
class Check:
    """One line of the doctor's report."""

    check: str
    account: str | None
    result: Result
    detail: str
    remedy: str | None = None
    exit_code: int = 0


@dataclass
class Findings:
    """One account's checks, in order."""

    account: str
    checks: list[Check] = field(default_factory=list)

    def ok(self, name: str, detail: str) -> None:
        self.checks.append(Check(name, self.account, Result.OK, detail))

    def warn(self, name: str, detail: str, remedy: str | None = None) -> None:
        self.checks.append(Check(name, self.account, Result.WARNING, detail, remedy))

    def fail(self, name: str, detail: str, remedy: str | None, exit_code: int) -> None:
        self.checks.append(Check(name, self.account, Result.FAILED, detail, remedy, exit_code))

    def refused(self, name: str, failure: Failure, subject: str = "") -> None:
        exit_code = 3 if failure.cause in STOPS_ACCOUNT else 1
        self.fail(name, quote(failure, subject), failure.remedy, exit_code)


def quote(failure: Failure, subject: str = "") -> str:
    detail = f"{subject}: {failure}" if subject else str(failure)
    return detail + (f" (transactionId {failure.transaction_id})" if failure.transaction_id else "")
