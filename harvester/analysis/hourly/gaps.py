"""The hours of each point that are not good readings, as ranges."""

import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from harvester.analysis.hourly.timeline import Timeline, timelines
from harvester.analysis.selection import Selection, dense_hourly_folders
from harvester.datasets.hours import start_of
from harvester.datasets.quality import GAP_KINDS, Kind
from harvester.store.reader import StoreReader


@dataclass(slots=True)  # not frozen, which is slower: a large store has a million
class Gap:
    """Consecutive hours of one kind and reason."""

    kind: Kind
    reason: str | None  # CCEE's status, a failure's cause, or what is wrong with the row
    first: datetime  # the `intervalo_inicio` of its first hour
    last: datetime  # and of its last
    hours: int


@dataclass(frozen=True)
class PointGaps:
    """One point's hours in one folder."""

    folder: str
    point: str
    hours: dict[str, int]  # by kind, with the good ones and those outside
    gaps: list[Gap]

    @property
    def gap_hours(self) -> int:
        return sum(self.hours[kind] for kind in GAP_KINDS)


def find_gaps(
    root: Path, folder: str | None, selection: Selection, now: float | None = None
) -> list[PointGaps]:
    """Every chosen point, with or without gaps. Hours that have not ended by `now` are left out."""
    reader = StoreReader(root)
    now = time.time() if now is None else now
    return [
        _describe(each.name, timeline)
        for each, chosen in selection.by_folder(reader, dense_hourly_folders(reader, folder))
        for timeline in timelines(reader, each, chosen, now)
    ]


def _describe(folder: str, timeline: Timeline) -> PointGaps:
    gaps = [
        Gap(kind, reason, start_of(first), start_of(first + hours - 1), hours)
        for first, hours, (kind, reason) in timeline.gaps(timeline.hours)
    ]
    counts = {kind.value: hours for kind, hours in timeline.count(timeline.hours).items()}
    return PointGaps(folder, timeline.point, counts, gaps)
