"""One shard's changes, and what they did to its energy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from harvester.datasets import quality
from harvester.datasets.model import Folder
from harvester.datasets.timing import Series
from harvester.records import INTERVAL_START, Record
from harvester.store.changes import DUPLICATE
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader
from harvester.store.rows import channel_of, identity


@dataclass(slots=True)
class Revision:
    """A record that a later fetch replaced or withdrew."""

    folder: str
    dataset: str
    key: str
    month: str | None
    intervalo_inicio: str | None
    sub_tipo: str | None
    seen_at: str
    transaction_id: str | None
    old: Record
    new: Record | None  # None: withdrawn
    duplicate: bool  # the interval came more than once, and `old` never counted in a total
    # New less old. None where the row is no measurement, or is in another unit.
    consumption_kwh: float | None = None
    generation_kwh: float | None = None

    def counts_since(self, moment: datetime | None) -> bool:
        return moment is None or datetime.fromisoformat(self.seen_at) >= moment


@dataclass(slots=True)
class Arrival:
    """Consecutive measurements that joined a month after its first answer."""

    folder: str
    dataset: str
    key: str
    month: str
    start: str
    end: str  # of the last interval
    intervals: int
    sub_tipo: str | None
    seen_at: str
    transaction_id: str | None
    late: bool  # CCEE had answered without them; otherwise they had not been asked for
    first_answered_at: str | None  # of the month, if that is known
    consumption_kwh: float | None
    generation_kwh: float | None

    def counts_since(self, moment: datetime | None) -> bool:
        """Hours that were merely fetched later change only a total that was taken without them."""
        if moment is None:
            return self.late
        first = self.first_answered_at
        had_total = first is None or datetime.fromisoformat(first) < moment
        return datetime.fromisoformat(self.seen_at) >= moment and (self.late or had_total)


@dataclass(frozen=True, slots=True)
class NetChange:
    """The changes of one key, month and subTipo."""

    folder: str
    key: str
    month: str | None
    sub_tipo: str | None
    changes: int  # records
    arrived: int  # intervals
    consumption_kwh: float | None
    generation_kwh: float | None


def net_changes(changes: Sequence[Revision | Arrival]) -> Iterator[NetChange]:
    """Sums one shard's changes, each subTipo by itself."""
    for sub_tipo in sorted({change.sub_tipo for change in changes}, key=str):
        group = [change for change in changes if change.sub_tipo == sub_tipo]
        yield NetChange(
            group[0].folder,
            group[0].key,
            group[0].month,
            sub_tipo,
            sum(isinstance(change, Revision) for change in group),
            sum(change.intervals for change in group if isinstance(change, Arrival)),
            quality.add_up(change.consumption_kwh for change in group),
            quality.add_up(change.generation_kwh for change in group),
        )


def revisions_of(reader: StoreReader, folder: Folder, shard: ShardId) -> list[Revision]:
    """Oldest first."""
    series = folder.dataset.series
    with _lines_of(reader, shard.revisions) as lines:
        revisions = [_revision(folder, shard, line) for line in lines]
        if series and series.measured:
            _weigh(revisions, reader, folder, series, shard)
    return revisions


def arrivals_of(reader: StoreReader, shard: ShardId) -> list[Arrival]:
    """Oldest first."""
    with _lines_of(reader, shard.arrivals) as lines:
        return [Arrival(month=shard.month, **line) for line in lines]


@contextmanager
def _lines_of(reader: StoreReader, file: ShardId) -> Iterator[list[Record]]:
    """A stray copy has none, since they name another key than it does."""
    try:
        yield [line for line in reader.records(file) if line["key"] == file.key]
    except (KeyError, TypeError, AttributeError):
        raise reader.damage_error(file, "holds lines that are not revisions") from None


def _revision(folder: Folder, shard: ShardId, line: Record) -> Revision:
    series, old, new = folder.dataset.series, line["old"], line["new"]
    return Revision(
        folder.name,
        folder.dataset.name,
        shard.key,
        shard.month or None,
        old.get(INTERVAL_START),
        (new or old).get(series.channel) if series else None,
        line["seen_at"],
        line["transaction_id"],
        old,
        new,
        line.get(DUPLICATE, False),
    )


def _weigh(
    revisions: list[Revision], reader: StoreReader, folder: Folder, series: Series, shard: ShardId
) -> None:
    """Fills in the change in energy."""

    def slot(record: Record) -> tuple[str, str]:
        return record[INTERVAL_START], channel_of(series, record)

    # Format 1 lets a line leave two things unsaid: that an interval came twice, and which row took
    # the place of a withdrawn one. Walking back from the shard finds both.
    replaced = not folder.sparse and any(not (each.new or each.duplicate) for each in revisions)
    successors = {slot(record): record for record in reader.records(shard)} if replaced else {}
    counted: dict[object, object] = {}
    for revision in reversed(revisions):
        old = new = revision.old
        fetch, row = (slot(old), revision.seen_at, revision.transaction_id), identity(folder, old)
        if not revision.duplicate and counted.setdefault(fetch, row) == row:
            # A row that leaves a filter has no successor, and moves no energy.
            new = revision.new or successors.get(slot(old), old)
            if replaced:
                successors[slot(old)] = old
        before, after = (quality.kwh_of(folder.dataset, record) for record in (old, new))
        revision.consumption_kwh, revision.generation_kwh = (
            quality.add_up([now, then and -then]) for then, now in zip(before, after, strict=True)
        )
