"""A database as a target. One transaction replaces a batch of shards and their checksums."""

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from typing import Any

import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn, SetColumnComment

from harvester.analysis.sql.connection import identifier, literal
from harvester.datasets.fields import FieldType
from harvester.loading.model import (
    SHARD_ID,
    Claim,
    ShardBatch,
    Source,
    TargetTable,
    not_ours,
    shard_id,
)
from harvester.loading.schema import CLAIMS, SHARDS, define, name_in_sql
from harvester.loading.workspace import Workspace
from harvester.periods import BRASILIA_SECONDS

_ROWS_AN_INSERT = 10_000
_BRASILIA_MICROSECONDS = BRASILIA_SECONDS * 10**6

_Ready = tuple[
    str, ShardBatch, bytes | None
]  # a month, a batch, and its rows as CSV if COPY needs them


class Database:
    """Any database that SQLAlchemy knows. PostgreSQL takes its rows through COPY."""

    def __init__(self, connection: sa.Connection, store: Workspace) -> None:
        self._db = connection
        self._store = store
        for table in (CLAIMS, SHARDS):
            if self.exists(table.name) and not self._columns(table.name) >= set(table.c.keys()):
                raise not_ours(table.name)
        if self.exists(CLAIMS.name):
            SHARDS.create(connection, checkfirst=True)

    def exists(self, table: str) -> bool:
        return sa.inspect(self._db).has_table(name_in_sql(table))

    def claims(self) -> dict[str, Claim]:
        rows = self._db.execute(CLAIMS.select()).all() if self.exists(CLAIMS.name) else []
        return {
            row.table_name: Claim(*row)
            for row in rows
            if not self.exists(row.table_name) or SHARD_ID in self._columns(row.table_name)
        }

    def save(self, claim: Claim) -> None:
        CLAIMS.metadata.create_all(self._db)
        self._db.execute(CLAIMS.delete().where(CLAIMS.c.table_name == claim.table_name))
        self._db.execute(CLAIMS.insert(), asdict(claim))
        self._db.commit()

    def prepare(self, table: TargetTable) -> None:
        defined = define(table, table.columns)
        if not self.exists(table.name) or not self._has_rows(defined):
            # Someone may have dropped or emptied it, and then it lacks what was recorded.
            self._db.execute(SHARDS.delete().filter_by(table_name=table.name, has_rows=True))
        defined.create(self._db, checkfirst=True)
        for index in defined.indexes:  # MySQL commits each statement, so a kill can part them
            index.create(self._db, checkfirst=True)
        self._add_columns(defined)

    def folders(self, table: str) -> set[str]:
        held = sa.select(SHARDS.c.folder).where(SHARDS.c.table_name == table).distinct()
        return set(self._db.scalars(held)) if self.exists(table) else set()

    def stale(self, source: Source) -> dict[str, list[str]]:
        held = sa.select(SHARDS.c.month, SHARDS.c.code, SHARDS.c.sha256).where(
            SHARDS.c.table_name == source.table.name, SHARDS.c.folder == source.folder
        )
        stale = {month: set(shards) for month, shards in source.checksums.items()}
        for month, key, sha256 in self._db.execute(held.execution_options(yield_per=10_000)):
            if source.checksums.get(month, {}).get(key) == bytes.fromhex(sha256):
                stale[month].remove(key)
            else:
                stale.setdefault(month, set()).add(key)
        self._db.commit()
        return {month: list(keys) for month, keys in stale.items() if keys}

    def replace(self, source: Source, batches: Iterable[tuple[str, ShardBatch]]) -> int:
        name, folder, rows = source.table.name, source.folder, 0
        with closing(self._with_csv(each for each in batches if each[1].checksums)) as ready:
            for month, batch, csv in ready:
                table = define(source.table, batch.columns or source.table.columns)
                if batch.columns not in ((), source.table.columns):
                    self._add_columns(table)
                ids = {key: shard_id(folder, key, month) for key in batch.checksums}
                with self._db.begin():
                    self._delete(SHARDS, ids.values(), SHARDS.c.table_name == name)
                    self._delete(table, ids.values())
                    written = self._write(table, batch, csv) if batch.query else 0
                    records = [
                        (ids[key], name, folder, key, month, sha256.hex(), written > 0)
                        for key, sha256 in batch.checksums.items()
                        if sha256
                    ]
                    self._insert(SHARDS, records)
                rows += written
        return rows

    def _with_csv(self, batches: Iterable[tuple[str, ShardBatch]]) -> Generator[_Ready, None, None]:
        """For COPY, the next batch is made ready while the server takes this one."""
        if self._db.dialect.driver != "psycopg":
            yield from ((month, batch, None) for month, batch in batches)
            return
        ready = ((month, batch, self._csv(batch)) for month, batch in batches)
        with ThreadPoolExecutor(1) as thread:
            ahead = thread.submit(next, ready, None)
            while current := ahead.result():
                ahead = thread.submit(next, ready, None)
                yield current

    def _csv(self, batch: ShardBatch) -> bytes:
        if not batch.query:
            return b""
        path, sql = self._store.scratch / "rows.csv", self._store.sql
        sql.execute(f"COPY ({_rows(batch)}) TO {literal(str(path))} (FORMAT csv, HEADER false)")
        return path.read_bytes()

    def _write(self, table: sa.Table, batch: ShardBatch, csv: bytes | None) -> int:
        if csv is not None:
            return self._copy(table, csv)
        rows, result = 0, self._store.sql.execute(_rows(batch))
        while some := result.fetchmany(_ROWS_AN_INSERT):
            self._insert(table, some)
            rows += len(some)
        return rows

    def _copy(self, table: sa.Table, csv: bytes) -> int:
        columns = ", ".join(identifier(column.name) for column in table.c)
        statement = f"COPY {identifier(table.name)} ({columns}) FROM STDIN (FORMAT csv)"
        self._db.execute(sa.text("SET LOCAL TIME ZONE -3"))
        cursor: Any = self._db.connection.cursor()
        with cursor:
            with cursor.copy(statement) as copy:
                copy.write(csv)
            return int(cursor.rowcount)

    def _delete(self, table: sa.Table, ids: Iterable[int], *also: sa.ColumnElement[bool]) -> None:
        # One by one: given a long list and a table that it has not analysed, PostgreSQL scans it.
        statement = table.delete().where(table.c[SHARD_ID] == sa.bindparam("id"), *also)
        self._db.execute(statement, [{"id": each} for each in ids])

    def _insert(self, table: sa.Table, rows: list[tuple[Any, ...]]) -> None:
        names = table.c.keys()
        if rows:
            self._db.execute(table.insert(), [dict(zip(names, row, strict=True)) for row in rows])

    def _columns(self, table: str) -> set[str]:
        return {column["name"] for column in sa.inspect(self._db).get_columns(name_in_sql(table))}

    def _has_rows(self, table: sa.Table) -> bool:
        return self._db.scalar(sa.select(sa.func.max(table.c[SHARD_ID]))) is not None

    def _add_columns(self, table: sa.Table) -> None:
        dialect, present = self._db.dialect, self._columns(table.name)
        for column in table.c:
            if column.name not in present:
                name = dialect.identifier_preparer.format_table(table)
                definition = CreateColumn(column).compile(dialect=dialect)
                self._db.exec_driver_sql(f"ALTER TABLE {name} ADD {definition}")
                if dialect.supports_comments and not dialect.inline_comments:
                    self._db.execute(SetColumnComment(column))
        self._db.commit()


def _rows(batch: ShardBatch) -> str:
    """Times become Brasília's, with no zone. Arithmetic is far cheaper than a zone's rules."""
    cells = (
        f"make_timestamp(epoch_us({identifier(column.name)}) + {_BRASILIA_MICROSECONDS})"
        if column.type is FieldType.TIME
        else identifier(column.name)
        for column in batch.columns
    )
    return f"SELECT {', '.join(cells)}, {SHARD_ID} FROM ({batch.query})"
