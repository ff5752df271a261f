"""Everything that the page shows, gathered in one pass over the store."""

from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from harvester.analysis.hourly.timeline import timelines
from harvester.analysis.points import read_directory
from harvester.analysis.report.points import WORST_GAPS, PointFigures, figures_of
from harvester.analysis.revisions import NetChange, net_changes, revisions_by_shard
from harvester.analysis.selection import Selection
from harvester.analysis.shortfall import Shortfall
from harvester.datasets.model import Folder
from harvester.datasets.quality import STATES, Kind
from harvester.periods import ALWAYS, Span
from harvester.store.model import FailedFetch
from harvester.store.reader import StoreReader

# An outage can fail every month of every point, each with its own transaction id.
_FAILURES_A_KEY = 5
_OUTSIDE = list(Kind).index(Kind.OUTSIDE)


Period = tuple[date, date] | None  # None for data that has no dates


@dataclass
class FailureRow:
    """One failed request."""

    period: Period
    cause: str
    message: str
    transaction_id: str | None


@dataclass
class PendingRow:
    """Days that the jobs want, and that nobody has asked for yet."""

    folder: str
    key: str
    period: Period


@dataclass
class KeyFailures:
    """How many of a key's requests failed, and the latest."""

    folder: str
    key: str
    count: int
    latest: list[FailureRow]


@dataclass
class FolderCounts:
    """One folder in a line."""

    name: str
    keys: int
    shards: int
    revisions: int
    failures: int


@dataclass
class Facts:
    """The page's data."""

    folder: str | None  # the hourly measurements that are shown, if the store has any
    points: list[PointFigures]
    # Of that folder: key, month, subTipo, changes, and the net consumption and generation.
    revisions: list[tuple[object, ...]] = field(default_factory=list)
    failures: list[KeyFailures] = field(default_factory=list)
    pending: list[PendingRow] = field(default_factory=list)
    folders: list[FolderCounts] = field(default_factory=list)
    # What the page needs to read the points' figures.
    kinds: tuple[Kind, ...] = tuple(Kind)
    states: dict[str, tuple[object, ...]] = field(
        default_factory=lambda: {str(number): (*state,) for number, state in STATES.items()}
    )
    worst_gaps: int = WORST_GAPS

    @property
    def good_hours(self) -> int:
        return sum(month[0] for point in self.points for month in point.hours if month)

    @property
    def hours(self) -> int:
        return sum(sum(month[:_OUTSIDE]) for point in self.points for month in point.hours)


def gather_facts(
    reader: StoreReader, shown: Folder | None, shortfalls: list[Shortfall], now: float
) -> Facts:
    """`shortfalls` are those of every folder."""
    directory, facts = read_directory(reader), Facts(shown.name if shown else None, [])
    for timeline in timelines(reader, shown, Selection(), now) if shown else ():
        if timeline.hours:  # or none has ended yet
            info = directory[timeline.point]
            facts.points.append(figures_of(timeline, info.name or info.profile))
    for shortfall in shortfalls:
        name = shortfall.folder.name
        for key, spans in shortfall.pending.items():
            facts.pending += (PendingRow(name, key, _period(span)) for span in spans)
        _add_folder(facts, reader, shortfall.folder)
    return facts


def _add_folder(facts: Facts, reader: StoreReader, folder: Folder) -> None:
    revisions = 0
    for found in revisions_by_shard(reader, folder):
        revisions += len(found)
        if folder.name == facts.folder:
            facts.revisions += map(_revision_row, net_changes(found))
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


def _revision_row(net: NetChange) -> tuple[object, ...]:
    energies = net.consumption_kwh, net.generation_kwh
    return net.key, net.month, net.sub_tipo, net.changes + net.arrived, *energies


def _failure_row(failed: FailedFetch) -> FailureRow:
    failure, period = failed.failure, _period(failed.span)
    return FailureRow(period, failure.cause.value, str(failure), failure.transaction_id)


def _period(span: Span) -> Period:
    return None if span == ALWAYS else (span.first, span.last)
