"""Shows how a harvest ended."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from harvester.cli.display import duration, say, say_json, say_table
from harvester.failures import Cause
from harvester.wording import counted

if TYPE_CHECKING:
    from harvester.engine.results.summary import Problem, Summary


def show_summary(summary: "Summary", *, as_json: bool, **more_json: object) -> None:
    if as_json:
        totals = {"rows": summary.rows, "complete": summary.complete}
        say_json({**totals, "exit_code": summary.exit_code, **asdict(summary), **more_json})
        return
    if summary.requests == 0 and summary.complete:
        say(f"Nothing to fetch: {summary.output} is up to date.")
    else:
        say_table(
            ("dataset", "rows", "shards written", "empty", "revisions"),
            ((name, *asdict(stored).values()) for name, stored in summary.folders.items()),
        )
        say(
            f"\nStored {counted(summary.rows, 'row')} in {summary.output} "
            f"({counted(summary.requests, 'request')}, {duration(summary.seconds)})."
        )
    for note in summary.notes:
        say(f"Note: {note}")
    for problem in summary.failures:
        show_problem(problem)
    if summary.interrupted:
        say("\nInterrupted. What arrived is stored, and the same command carries on from here.")
    elif any(problem.cause != Cause.UNKNOWN_NAME for problem in summary.failures):
        say("\nThe harvest is incomplete. The next run asks again for what failed.")
    elif summary.failures:
        say("\nThe harvest is incomplete until that is corrected.")


def show_problem(problem: "Problem") -> None:
    cause, pieces = problem.cause.replace("_", " "), counted(problem.count, "piece")
    say(f"\nFailed: {cause} (account '{problem.account}', {pieces} of work)")
    say(f"  Reason: {f'{problem.code}: ' if problem.code else ''}{problem.message}")
    for example in problem.examples:
        say(f"  Affects: {example}")
    if problem.examples and problem.count > len(problem.examples):
        say(f"  ...and {problem.count - len(problem.examples):,} more")
    if problem.transaction_id:
        say(f"  transactionId: {problem.transaction_id}")
    say(f"  What to do: {problem.remedy}")
