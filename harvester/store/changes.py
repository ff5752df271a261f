"""The lines of `_revisions/` and `_arrivals/`: what changed in a shard, and when that was seen.

Neither can be fetched again, so their files only grow. No I/O happens here.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import orjson

from harvester.datasets import quality
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series
from harvester.periods import BRASILIA, Span
from harvester.records import INTERVAL_START, Record
from harvester.store.model import Fetched
from harvester.store.rows import Change, channel_of, in_order, is_same, line_of

DUPLICATE = "duplicate"


class Earlier(NamedTuple):
    """What had been answered of a shard before a fetch."""

    days: list[Span]
    first_answered_at: float | None


class _Slot(NamedTuple):
    channel: str
    is_late: bool
    start: datetime


def revision_lines(
    fetched: Fetched, changes: list[Change], conflicts: list[Change], logged: list[bytes]
) -> list[bytes]:
    """A conflict comes again with every refresh, and its loser is kept once."""
    known: dict[str, list[Record]] = {}
    olds = (orjson.loads(line)["old"] for line in logged)
    for old in (*olds, *(change.old for change in changes)) if conflicts else ():
        known.setdefault(old[INTERVAL_START], []).append(old)
    new_conflicts = (
        conflict
        for conflict in conflicts
        if not any(
            is_same(fetched.folder, conflict.old, old)
            for old in known.get(conflict.old[INTERVAL_START], ())
        )
    )
    return [
        line_of(_opening(fetched) | {"old": old, "new": new} | ({DUPLICATE: True} if twice else {}))
        for old, new, twice in (*changes, *new_conflicts)
    ]


def arrival_lines(
    fetched: Fetched, series: Series, added: list[bytes], earlier: Earlier, logged: list[bytes]
) -> Iterator[bytes]:
    """A line for each run of consecutive intervals. `late`: CCEE had answered without them."""
    dataset = fetched.folder.dataset
    returning = set(came_back(series, added, logged))
    answered = [(str(span.first), str(span.last)) for span in earlier.days]
    best: dict[_Slot, Record] = {}
    worst_first = sorted(map(orjson.loads, added), key=quality.rank)[::-1]
    for record in {(r[INTERVAL_START], channel_of(series, r)): r for r in worst_first}.values():
        channel, start = record.get(series.channel, ""), record[INTERVAL_START]
        is_late = any(first <= start[:10] <= last for first, last in answered)
        if is_late or (quality.is_hourly(dataset) and (channel, start) not in returning):
            best[_Slot(channel, is_late, datetime.fromisoformat(start))] = record
    for run in _consecutive(sorted(best), series.step):
        first, last = run[0], run[-1]
        energies = zip(*(quality.kwh_of(dataset, best[slot]) for slot in run), strict=True)
        consumption, generation = map(quality.add_up, energies)
        first_answered_at = earlier.first_answered_at
        arrival = {
            "sub_tipo": first.channel or None,
            "start": series.spell(first.start),
            "end": series.spell(last.start + series.step),
            "intervals": len(run),
            "consumption_kwh": consumption,
            "generation_kwh": generation,
            "late": first.is_late,
            "first_answered_at": _time(first_answered_at) if first_answered_at else None,
        }
        yield line_of(_opening(fetched) | arrival)


def _consecutive(slots: list[_Slot], step: timedelta) -> list[list[_Slot]]:
    runs: list[list[_Slot]] = []
    for slot in slots:
        if not runs or runs[-1][-1] != slot._replace(start=slot.start - step):
            runs.append([])
        runs[-1].append(slot)
    return runs


def came_back(series: Series, added: list[bytes], logged: list[bytes]) -> list[tuple[str, str]]:
    """The channels and intervals that have arrived before, and that a restored shard lacked."""
    ranges = [(r["sub_tipo"] or "", r["start"], r["end"]) for r in map(orjson.loads, logged)]
    slots = ((r.get(series.channel, ""), r[INTERVAL_START]) for r in map(orjson.loads, added))
    return [
        (channel, start)
        for channel, start in (slots if ranges else ())
        if any(name == channel and first <= start < end for name, first, end in ranges)
    ]


def _opening(fetched: Fetched) -> Record:
    return {
        "dataset": fetched.folder.dataset.name,
        "folder": fetched.folder.name,
        "key": fetched.key,
        "seen_at": _time(fetched.fetched_at),
        "transaction_id": fetched.transaction_id,
    }


def _time(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, BRASILIA).isoformat(timespec="seconds")


def key_of(line: bytes) -> str | None:
    """Whose change a line is, or None if it is not a sound one."""
    try:
        change = orjson.loads(line)
        is_whole = change.keys() >= {"seen_at", "transaction_id"} and (
            (isinstance(change.get("old"), dict) and "new" in change) or "late" in change
        )
        return str(change["key"]) if is_whole else None
    except (ValueError, AttributeError, KeyError):
        return None


def joined(lines: Sequence[bytes], others: Iterable[bytes]) -> list[bytes]:
    """Two copies of one file as one, in the order in which the changes were seen."""
    known = set(lines)
    every = [*lines, *(line for line in others if line not in known)]
    return sorted(every, key=lambda line: str(orjson.loads(line)["seen_at"]))


def replayed(folder: Folder, lines: list[bytes], revisions: list[bytes]) -> list[bytes]:
    """An older copy of a shard brought forward, so that no revision is seen twice."""
    held = set(lines)
    for revision in map(orjson.loads, revisions):
        if (old := line_of(revision["old"])) in held:
            held.remove(old)
            held.update(map(line_of, filter(None, [revision["new"]])))
    return in_order(folder, held)
