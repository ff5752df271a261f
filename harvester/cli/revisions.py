"""`harvester revisions`."""

from typing import TYPE_CHECKING

from harvester.cli.display import counted, say, say_json, say_table
from harvester.cli.options import AsJson, StorePath

if TYPE_CHECKING:
    from harvester.analysis.revisions import NetChange

_HEADER = ("Folder", "Key", "Month", "subTipo", "Changes", "Consumption kWh", "Generation kWh")


def revisions(store: StorePath, as_json: AsJson = False) -> None:
    """Show what CCEE changed after it was stored, with the net kWh by point and month.

    --json also gives each change, with its old and new values.

    Example: harvester revisions data
    """
    from harvester.analysis.revisions import net_changes, revisions_by_shard
    from harvester.store.reader import StoreReader

    reader = StoreReader(store)
    totals, changes = [], []
    for folder in reader.folders():
        for found in revisions_by_shard(reader, folder):
            totals += list(net_changes(found))
            changes += found if as_json else []
    if as_json:
        say_json({"totals": totals, "changes": changes})
    elif totals:
        say_table(_HEADER, map(_row, totals))
        count = counted(sum(total.changes for total in totals), "change")
        say(f"{count}. The kWh are net: new less old. --json lists each change.")
    else:
        say("No revisions: no later fetch has changed a stored record.")


def _row(total: "NetChange") -> tuple[object, ...]:
    energies = (total.consumption_kwh, total.generation_kwh)
    signed = ("-" if kwh is None else f"{kwh:+,.3f}" for kwh in energies)
    return (
        total.folder,
        total.key,
        total.month or "-",
        total.sub_tipo or "-",
        total.changes,
        *signed,
    )
