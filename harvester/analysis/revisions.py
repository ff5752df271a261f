"""What CCEE changed after it was first stored, and what that did to the energy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

from harvester.datasets import quality
from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.records import INTERVAL_START, Record
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader

_DECIMALS = 6  # drops only the noise of binary fractions


class _Fields(NamedTuple):
    consumption: str
    generation: str

    @classmethod
    def of(cls, folder: Folder) -> "_Fields":
        in_kwh = [field.name for field in folder.dataset.fields if field.unit == "kWh"]
        return cls(*(next(n for n in in_kwh if word in n) for word in ("consumo", "geracao")))


@dataclass(slots=True)
class Revision:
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
    # New less old. None where the row is no measurement, or is in another unit.
    consumption_kwh: float | None = None
    generation_kwh: float | None = None


@dataclass(frozen=True, slots=True)
class NetChange:
    """The revisions of one key, month and subTipo."""

    folder: str
    key: str
    month: str | None
    sub_tipo: str | None
    changes: int
    consumption_kwh: float | None
    generation_kwh: float | None


def revisions_by_shard(reader: StoreReader, folder: Folder) -> Iterator[list[Revision]]:
    """Each shard's revisions, oldest first; the shards by key and month."""
    for file in sorted(reader.revision_files(folder.name)):
        yield revisions_of(reader, folder, file._replace(folder=folder.name))


def revisions_of(reader: StoreReader, folder: Folder, shard: ShardId) -> list[Revision]:
    series = folder.dataset.series
    try:
        revisions = [_revision(folder, shard, line) for line in reader.records(shard.revisions)]
        if series and series.measured:
            _weigh(revisions, reader, folder, shard)
    except (KeyError, TypeError, AttributeError):
        raise StoreError(
            f"{reader.layout.path(shard.revisions)} holds lines that are not revisions. "
            f"Run `harvester verify {reader.layout.root} --repair`."
        ) from None
    return revisions


def net_changes(revisions: list[Revision]) -> Iterator[NetChange]:
    """Sums one shard's revisions, each subTipo by itself."""
    for sub_tipo in sorted({revision.sub_tipo for revision in revisions}, key=str):
        group = [revision for revision in revisions if revision.sub_tipo == sub_tipo]
        yield NetChange(
            group[0].folder,
            group[0].key,
            group[0].month,
            sub_tipo,
            len(group),
            _total(revision.consumption_kwh for revision in group),
            _total(revision.generation_kwh for revision in group),
        )


def _revision(folder: Folder, shard: ShardId, line: Record) -> Revision:
    series, old = folder.dataset.series, line["old"]
    return Revision(
        folder.name,
        folder.dataset.name,
        shard.key,
        shard.month or None,
        old.get(INTERVAL_START),
        old.get(series.channel) if series else None,
        line["seen_at"],
        line["transaction_id"],
        old,
        line["new"],
    )


def _weigh(revisions: list[Revision], reader: StoreReader, folder: Folder, shard: ShardId) -> None:
    """Fills in the change in energy."""
    fields, series = _Fields.of(folder), folder.dataset.series
    assert series

    def slot(record: Record) -> tuple[object, ...]:
        return record[INTERVAL_START], record.get(series.channel)

    # A dense folder withdraws a row only for another of the same interval, such as an inspected
    # reading for a collected one. Walking back from the shard finds which row that was.
    replaced = not folder.sparse and any(revision.new is None for revision in revisions)
    successors = {slot(record): record for record in reader.records(shard)} if replaced else {}
    counted: dict[object, object] = {}
    for revision in reversed(revisions):
        old = revision.old
        identity = [old.get(name) for name in folder.dataset.identity]
        is_twin = counted.setdefault((slot(old), revision.seen_at), identity) != identity
        # Neither a second row for the same interval, nor one that left a filter, moves any energy.
        new = old if is_twin else revision.new or successors.get(slot(old), old)
        revision.consumption_kwh = _difference(old, new, fields.consumption)
        revision.generation_kwh = _difference(old, new, fields.generation)
        if replaced:
            successors[slot(old)] = old


def _difference(old: Record, new: Record, name: str) -> float | None:
    before, after = _kwh(old, name), _kwh(new, name)
    return None if before is None or after is None else round(after - before, _DECIMALS)


def _kwh(record: Record, name: str) -> float | None:
    """What a row adds to a total in kWh, or None if it is in another unit."""
    unit = record.get(name.removesuffix("_valor") + "_unidade_medida", record.get(quality.UNIT))
    if not quality.is_kwh(unit):
        return None
    return 0.0 if record.get(quality.STATUS) == quality.MISSING_STATUS else record.get(name) or 0.0


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fsum(known), _DECIMALS) if known else None
