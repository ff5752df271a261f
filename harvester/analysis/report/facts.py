"""Everything that the page shows, gathered in one pass over the store."""

from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from harvester.analysis.hourly.timeline import timelines
from harvester.analysis.report.points import WORST_GAPS, PointFigures, figures_of
from harvester.analysis.revisions import net_changes, revisions_by_shard
from harvester.analysis.selection import Selection, dense_hourly_folders
from harvester.datasets.measurements import MEDIDA_FINAL
from harvester.datasets.model import Folder
from harvester.datasets.quality import STATES, Kind
from harvester.periods import ALWAYS
from harvester.store.model import FailedFetch
from harvester.store.reader import StoreReader

# An outage can fail every month of every point, each with its own transaction id.
_FAILURES_A_KEY = 5


@dataclass
class FailureRow:
    period: tuple[date, date] | None
    cause: str
    message: str
    transaction_id: str | None


@dataclass
class KeyFailures:
    folder: str
    key: str
    count: int
    latest: list[FailureRow]


@dataclass
class FolderCounts:
    name: str
    keys: int
    shards: int
    revisions: int
    failures: int


@dataclass
class Facts:
    folder: str | None  # the hourly measurements that are shown, if the store has any
    points: list[PointFigures]
    # Of that folder: key, month, subTipo, changes, and the net consumption and generation.
    revisions: list[tuple[object, ...]] = field(default_factory=list)
    failures: list[KeyFailures] = field(default_factory=list)
    folders: list[FolderCounts] = field(default_factory=list)
    # What the page needs to read the points' figures.
    kinds: tuple[Kind, ...] = tuple(Kind)[:-1]
    states: dict[str, tuple[object, ...]] = field(
        default_factory=lambda: {str(number): (*state,) for number, state in STATES.items()}
    )
    worst_gaps: int = WORST_GAPS

    @property
    def good_hours(self) -> int:
        return sum(month[0] for point in self.points for month in point.hours if month)

    @property
    def hours(self) -> int:
        return sum(sum(month) for point in self.points for month in point.hours)


def gather_facts(reader: StoreReader, name: str | None, now: float) -> Facts:
    candidates = dense_hourly_folders(reader, name)
    shown = min(candidates, key=_preference, default=None)
    figures = map(figures_of, timelines(reader, shown, Selection(), now) if shown else ())
    facts = Facts(shown.name if shown else None, [each for each in figures if each])
    for folder in reader.folders():
        _add_folder(facts, reader, folder)
    return facts


def _preference(folder: Folder) -> tuple[bool, bool]:
    return folder.dataset != MEDIDA_FINAL, folder.name != folder.dataset.name


def _add_folder(facts: Facts, reader: StoreReader, folder: Folder) -> None:
    revisions = 0
    for found in revisions_by_shard(reader, folder):
        revisions += len(found)
        if folder.name == facts.folder:
            facts.revisions += (
                (n.key, n.month, n.sub_tipo, n.changes, n.consumption_kwh, n.generation_kwh)
                for n in net_changes(found)
            )
    failures = sorted(reader.failures(folder.name), key=lambda f: (f.key, -f.failed_at, f.span))
    for key, group in groupby(failures, lambda failed: failed.key):
        of_key = list(group)
        latest = [_failure_row(failed) for failed in of_key[:_FAILURES_A_KEY]]
        facts.failures.append(KeyFailures(folder.name, key, len(of_key), latest))
    with reader.inventory(folder) as inventory:
        keys = [key for key in inventory.keys for _ in inventory.months(key)]
    facts.folders.append(
        FolderCounts(folder.name, len(set(keys)), len(keys), revisions, len(failures))
    )


def _failure_row(failed: FailedFetch) -> FailureRow:
    failure, (first, last) = failed.failure, failed.span
    period = None if failed.span == ALWAYS else (first, last)
    return FailureRow(period, failure.cause.value, str(failure), failure.transaction_id)
