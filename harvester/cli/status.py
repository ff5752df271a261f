"""`harvester status`."""

from dataclasses import asdict, replace
from itertools import islice
from typing import TYPE_CHECKING

from harvester.cli.display import say, say_json, say_table, say_wrapped, size
from harvester.cli.options import AsJson, StorePath
from harvester.wording import counted

if TYPE_CHECKING:
    from harvester.store.model import FailedFetch
    from harvester.store.status import FolderStatus

_REASONS_SHOWN = 10
_EXAMPLES_SHOWN = 10


def status(store: StorePath, as_json: AsJson = False) -> None:
    """Show what is stored, empty, provisional and failed.

    It works during a harvest too.

    Example: harvester status data
    """
    from harvester.store.status import read_status

    found = read_status(store)
    if as_json:
        failures = [_describe(failed) for failed in found.failures]
        say_json({**asdict(replace(found, failures=[])), "failures": failures})
        return
    say(f"{store}: {found.environment} data, format {found.format_version}\n")
    say_table(
        ("dataset", "keys", "rows", "size", "from", "to"),
        (
            (f.folder, f.keys, f.rows, size(f.bytes), f.first_day or "", f.last_day or "")
            for f in found.datasets
        ),
    )
    _show_shards(found.datasets)
    if found.failures:
        _show_failures(found.failures)


def _show_shards(folders: "list[FolderStatus]") -> None:
    rows = [(f.folder, f.stored, f.empty, f.provisional, f.failed, f.pending) for f in folders]
    if notable := [row for row in rows if any(row[2:])]:
        say("\nCounted in files, each one key's month or one key of a registry:")
        say_table(("dataset", "stored", "empty", "provisional", "failed", "pending"), notable)
    else:
        say("\nNothing is empty, provisional, failed or pending.")


def _show_failures(failures: "list[FailedFetch]") -> None:
    by_reason: dict[str, list[FailedFetch]] = {}
    for failed in failures:
        by_reason.setdefault(str(failed.failure), []).append(failed)
    for reason, group in islice(by_reason.items(), _REASONS_SHOWN):
        say("\nFailed, and asked for again by the next run:")
        say_wrapped(reason, indent="  ")
        if transaction_id := group[0].failure.transaction_id:
            say(f"  transactionId: {transaction_id}")
        for each in map(_describe, group[:_EXAMPLES_SHOWN]):
            days = f", {each['first_day']} to {each['last_day']}" if each["first_day"] else ""
            say(f"  Affects: {each['folder']} {each['key']}{days}")
        if len(group) > _EXAMPLES_SHOWN:
            say(f"  ...and {len(group) - _EXAMPLES_SHOWN:,} more. --json lists them all.")
    if len(by_reason) > _REASONS_SHOWN:
        say(f"\n--json lists {counted(len(by_reason) - _REASONS_SHOWN, 'other reason')} too.")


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
