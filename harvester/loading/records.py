"""A folder of the store as a table, in the flat shape."""

import copy
import shutil
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from harvester.analysis.sql.columns import Column, typed
from harvester.analysis.sql.connection import identifier, literal
from harvester.analysis.sql.flat import SHARD_FILE, flat_shape
from harvester.analysis.sql.pivot import CONTEXT, lasting_columns, sql_name
from harvester.analysis.sql.table import FolderTable
from harvester.datasets.fields import FieldType
from harvester.datasets.model import Folder
from harvester.datasets.settlement import table_of
from harvester.loading.model import SHARD_ID, Checksums, ShardBatch, Source, TargetTable, shard_id
from harvester.loading.workspace import Workspace
from harvester.records import INTERVAL_START
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader


def records_of(store: Workspace, folder: Folder) -> Source:
    declared = FolderTable.of(store.sql, store.reader, folder, (), flat=True)
    names = [column.name for column in declared.columns]
    lookup = tuple(name for name in (folder.key.field, INTERVAL_START) if name in names)
    table = TargetTable(
        folder.name,
        f"{folder.dataset.name} by {folder.kind}",
        folder.dataset.summary,
        declared.columns,
        declared.key,
        () if declared.key else lookup,
        is_monthly=folder.dataset.series is not None,
    )
    return Source(table, folder.name, store.checksums(folder.name), partial(_read, store, folder))


def report_tables_of(store: Workspace, folder: Folder) -> Iterator[Source]:
    """Each table of the folder's settlement reports once more, with its own columns."""
    by_table: dict[str, Checksums] = {}
    for month, shards in store.checksums(folder.name).items() if folder.dataset.tabular else ():
        for key, checksum in shards.items():
            by_table.setdefault(sql_name(table_of(key)), {}).setdefault(month, {})[key] = checksum
    columns = tuple(column for column, _ in CONTEXT.values())
    for name, checksums in sorted(by_table.items()):
        holds, meaning = f"the table {name}", "One table of a settlement report"
        lookup = ("agente_codigo", "mes_referencia")
        table = TargetTable(
            f"{folder.name}_{name}", holds, meaning, columns, (), lookup, is_monthly=True
        )
        yield Source(table, folder.name, checksums, partial(_read, store, folder, pivot=True))


def _read(
    store: Workspace, folder: Folder, month: str, keys: list[str], *, pivot: bool = False
) -> Iterator[ShardBatch]:
    """DuckDB reads copies, as a harvest could replace a file after its checksum was taken."""
    copies = copy.copy(store.reader)
    copies.layout = layout = replace(copies.layout, root=store.scratch / "copies")
    for batch, files in store.read(folder.name, month, keys):
        if not files:
            yield batch
            continue
        shutil.rmtree(layout.root, ignore_errors=True)
        layout.path(next(iter(files))).parent.mkdir(parents=True)
        for shard, data in files.items():
            layout.path(shard).write_bytes(data)
        shards = _in_sql(store, copies, folder, files, batch)
        shards = shards.pivoted(lasting_columns) if pivot else shards
        columns, cells = _cells(shards)
        rows = shards.with_lists_as_text().select({**cells, SHARD_FILE: SHARD_FILE})
        ids = ", ".join(f"({literal(str(layout.path(s)))}, {shard_id(*s)})" for s in files)
        query = (
            f"SELECT * EXCLUDE ({SHARD_FILE}) FROM ({rows}) "
            f"JOIN (VALUES {ids}) AS ids({SHARD_FILE}, {SHARD_ID}) USING ({SHARD_FILE})"
        )
        yield batch._replace(columns=columns, query=query)


def _in_sql(
    store: Workspace,
    copies: StoreReader,
    folder: Folder,
    files: Collection[ShardId],
    batch: ShardBatch,
) -> FolderTable:
    """Digests halve the work: they name the fields, and show when no hour comes twice."""
    undeclared, plain = {}, 0
    with store.reader.inventory(folder) as inventory:
        for file in files:
            for shard in inventory.shards(file.key, file.span):
                digest, checksum = shard.digest, shard.checksum
                if digest and checksum and checksum.sha256 == batch.checksums[file.key]:
                    if digest.undeclared is not None:
                        undeclared[shard.id] = digest.undeclared
                    plain += digest.distinct_rows == checksum.rows
    shards = FolderTable.of(
        store.sql, copies, folder, list(files), flat=True, undeclared=undeclared
    )
    if plain < len(files):
        return shards
    return replace(shards, own_shape=replace(flat_shape(folder, shards.stored), key=()))


def _cells(shards: FolderTable) -> tuple[tuple[Column, ...], dict[str, str]]:
    """The columns, and the SQL that gives each its real type. Lists are JSON."""
    known = {column.name: column for column in shards.columns}
    as_read = shards.with_lists_as_text().columns
    cells = typed(as_read)
    for column in as_read:
        if column.type is FieldType.LIST:
            cells[column.name] = f"to_json({identifier(column.name)})::VARCHAR"
    return tuple(known.get(name) or Column(name, FieldType.TEXT) for name in cells), cells
