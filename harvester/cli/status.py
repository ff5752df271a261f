"""`harvester status`."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from harvester.cli.display import say, say_json, say_table, size
from harvester.cli.options import AsJson, StorePath

if TYPE_CHECKING:
    from harvester.store.model import FailedFetch

_FAILURES_SHOWN = 20


def status(store: StorePath, as_json: AsJson = False) -> None:
    """Show what is stored, empty, provisional and failed.

    Counts are of shards: one key's month, or one key of a registry. Works during a harvest.

    Example: harvester status data
    """
    from harvester.store.status import read_status

    found = read_status(store)
    if as_json:
        failures = [_describe(failed) for failed in found.failures]
        say_json({**asdict(replace(found, failures=[])), "failures": failures})
        return
    say(f"{store}: {found.environment} data, format {found.format_version}\n")
    counts = ("keys", "rows", "stored", "empty", "provisional", "failed", "pending")
    say_table(
        ("dataset", *counts, "size", "fetched period"),
        (
            (
                each.folder,
                *(getattr(each, count) for count in counts),
                size(each.bytes),
                f"{each.first_day} to {each.last_day}" if each.first_day else "",
            )
            for each in found.datasets
        ),
    )
    if found.failures:
        say("\nFailed, and asked for again by the next run:")
        columns = ("folder", "key", "first_day", "last_day", "transaction_id", "reason")
        shown = map(_describe, found.failures[:_FAILURES_SHOWN])
        say_table(
            ("dataset", "key", "from", "to", "transactionId", "reason"),
            ([failed[column] or "-" for column in columns] for failed in shown),
        )
        if len(found.failures) > _FAILURES_SHOWN:
            say(f"...and {len(found.failures) - _FAILURES_SHOWN:,} more. --json lists them all.")


def _describe(failed: "FailedFetch") -> dict[str, object]:
    from harvester.periods import ALWAYS

    first, last = (None, None) if failed.span == ALWAYS else failed.span
    return {
        "folder": failed.folder,
        "key": failed.key,
        "first_day": first,
        "last_day": last,
        "profile": failed.profile,
        "cause": failed.failure.cause,
        "reason": str(failed.failure),
        "transaction_id": failed.failure.transaction_id,
        "remedy": failed.failure.cause.remedy,
    }
