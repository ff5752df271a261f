"""The tables that are not one folder's rows: points, changes, and work that is unfinished."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace

import orjson

from harvester.analysis.revisions import arrivals_of, revisions_of
from harvester.analysis.selection import Selection, dense_hourly_folders
from harvester.analysis.shortfall import Shortfall, shortfall_of
from harvester.analysis.sql.columns import Column
from harvester.analysis.sql.points import PointsTable
from harvester.datasets.derived import POINTS
from harvester.datasets.fields import FieldType
from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.loading.model import SHARD_ID, ShardBatch, Source, TargetTable, digest_of, shard_id
from harvester.loading.workspace import Workspace
from harvester.periods import ALWAYS, Span
from harvester.records import Record
from harvester.store.layout import ARRIVALS, REVISIONS, ShardId

_FOLDER = Column("folder", FieldType.CODE, meaning="The store's folder, and its table's name")
_CODE = Column("code", FieldType.CODE, meaning="The point, or other code, that was asked for")


def _columns(*declared: tuple[str, FieldType, str]) -> tuple[Column, ...]:
    return _FOLDER, _CODE, *(Column(name, kind, meaning=text) for name, kind, text in declared)


_REVISIONS = TargetTable(
    "revisions",
    "revisions",
    "What CCEE changed after it was first stored",
    _columns(
        ("intervalo_inicio", FieldType.TIME, "Start of the interval that changed"),
        ("sub_tipo", FieldType.CODE, "Its subTipo"),
        ("seen_at", FieldType.TIME, "When the change was seen"),
        ("consumption_kwh", FieldType.NUMBER, "Change in consumption: new less old (kWh)"),
        ("generation_kwh", FieldType.NUMBER, "Change in generation: new less old (kWh)"),
        ("old", FieldType.LIST, "The record as it was"),
        ("new", FieldType.LIST, "The record that replaced it; null if it was withdrawn"),
        ("duplicate", FieldType.FLAG, "The interval came twice, and `old` never counted"),
        ("transaction_id", FieldType.CODE, "CCEE's id of the reply that showed the change"),
    ),
    index=("code", "intervalo_inicio"),
    is_monthly=True,
)
_ARRIVALS = TargetTable(
    "arrivals",
    "arrivals",
    "Consecutive measurements that joined a month after its first answer",
    _columns(
        ("intervalo_inicio", FieldType.TIME, "Start of the first interval"),
        ("intervalo_fim", FieldType.TIME, "End of the last interval"),
        ("sub_tipo", FieldType.CODE, "Their subTipo"),
        ("seen_at", FieldType.TIME, "When they arrived"),
        ("late", FieldType.FLAG, "CCEE had answered without them; if false, nobody had asked"),
        ("consumption_kwh", FieldType.NUMBER, "Consumption that they added (kWh)"),
        ("generation_kwh", FieldType.NUMBER, "Generation that they added (kWh)"),
        ("transaction_id", FieldType.CODE, "CCEE's id of the reply that brought them"),
    ),
    index=("code", "intervalo_inicio"),
    is_monthly=True,
)
_UNFINISHED = TargetTable(
    "unfinished_work",
    "unfinished work",
    "Days that the jobs want and the store lacks. A month that no row touches is wholly fetched",
    _columns(
        ("first_day", FieldType.DATE, "First day that is lacking"),
        ("last_day", FieldType.DATE, "Last day that is lacking"),
        ("state", FieldType.CODE, "failed; pending; or unlisted, if whole codes may be missing"),
        ("reason", FieldType.TEXT, "Why it failed"),
    ),
    index=("code", "first_day"),
)


def changes_of(store: Workspace, folder: Folder) -> Iterator[Source]:
    def revisions(shard: ShardId) -> Iterable[Record]:
        return map(asdict, revisions_of(store.reader, folder, shard))

    def arrivals(shard: ShardId) -> Iterable[Record]:
        for each in arrivals_of(store.reader, shard):
            yield asdict(each) | {"intervalo_inicio": each.start, "intervalo_fim": each.end}

    yield _changes(store, _named(store, _REVISIONS), folder.name, REVISIONS, revisions)
    yield _changes(store, _named(store, _ARRIVALS), folder.name, ARRIVALS, arrivals)


def _changes(
    store: Workspace,
    table: TargetTable,
    folder: str,
    parent: str,
    changes: Callable[[ShardId], Iterable[Record]],
) -> Source:
    def read(month: str, keys: list[str]) -> Iterator[ShardBatch]:
        for batch, files in store.read(f"{parent}/{folder}", month, keys):
            shards = (file._replace(folder=folder) for file in files)
            rows = (
                change | {"code": shard.key, SHARD_ID: shard_id(*shard)}
                for shard in shards
                for change in changes(shard)
            )
            yield batch._replace(columns=table.columns, query=store.query(table.columns, rows))

    return Source(table, folder, store.checksums(f"{parent}/{folder}"), read)


def points_table(store: Workspace) -> Source:
    """Counts as one shard, whose checksum is that of all that it is derived from."""
    reader, inputs = store.reader, {}
    measured = dense_hourly_folders(reader)
    for folder in reader.folders():
        if folder in measured or not folder.dataset.series:
            for month, shards in store.checksums(folder.name).items():
                inputs[f"{folder.name}/{month}"] = digest_of(shards)
            with reader.inventory(folder) as inventory:
                moving = map(tuple, sorted(inventory.moving()))
                inputs[folder.name] = _checksum([*inventory.keys, *moving])
    meaning = "Each point with its client, as far as the stored registries say"
    table = _named(
        store, TargetTable(POINTS, POINTS, meaning, PointsTable.columns, PointsTable.key)
    )
    checksums = {"": digest_of(inputs)}

    def read(_month: str, _keys: list[str]) -> Iterator[ShardBatch]:
        try:
            records = PointsTable.open(store.sql, reader, Selection()).records
        except StoreError as error:
            yield ShardBatch({}, damage=[str(error)])
        else:
            rows = [record | {SHARD_ID: shard_id(POINTS, "", "")} for record in records]
            yield ShardBatch(checksums, table.columns, store.query(table.columns, rows))

    return Source(table, POINTS, {"": checksums}, read)


def unfinished_work(store: Workspace, folder: Folder, notes: list[str]) -> Source:
    """A folder's rows count as one shard. What it lacks is also added to `notes`."""
    shortfall = shortfall_of(store.reader, folder, Selection())
    if lines := shortfall.lines():
        notes.append("\n".join(lines))
    table = _named(store, _UNFINISHED)
    whose = {"folder": folder.name, SHARD_ID: shard_id(folder.name, "", "")}
    rows = [row | whose for row in _unfinished(store, shortfall)]
    checksums = {"": _checksum(rows)}

    def read(_month: str, _keys: list[str]) -> Iterator[ShardBatch]:
        yield ShardBatch(checksums, table.columns, store.query(table.columns, rows))

    return Source(table, folder.name, {"": checksums}, read)


def _unfinished(store: Workspace, shortfall: Shortfall) -> Iterator[dict[str, object]]:
    for failed in store.reader.failures(shortfall.folder.name):
        if failed.key in shortfall.failed:
            yield _work(failed.key, failed.span, "failed") | {"reason": failed.failure.message}
    for key, spans in shortfall.pending.items():
        yield from (_work(key, days, "pending") for days in spans)
    if shortfall.is_unplanned:
        yield _work(None, ALWAYS, "unlisted")


def _work(code: str | None, days: Span, state: str) -> dict[str, object]:
    return {"code": code, "first_day": days.first, "last_day": days.last, "state": state}


def _named(store: Workspace, table: TargetTable) -> TargetTable:
    """A job may have given its folder the same name."""
    is_taken = table.name in map(str.lower, store.reader.catalog.folders)
    return replace(table, name=f"harvester_{table.name}") if is_taken else table


def _checksum(values: Iterable[object]) -> bytes:
    return hashlib.sha256(orjson.dumps(values)).digest()
