"""Tables in SQLAlchemy's terms, for any dialect."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mssql, mysql, postgresql
from sqlalchemy.types import TypeEngine

from harvester.analysis.sql.columns import DECIMAL_DIGITS, Column
from harvester.analysis.sql.pivot import FIXED_SCALE
from harvester.datasets.fields import FieldType
from harvester.loading.model import SHARD_ID, TargetTable
from harvester.periods import BRASILIA

_MYSQL = ("mysql", "mariadb")
_LONGEST_NAME_BYTES = 63  # PostgreSQL's, the shortest. It would cut a longer name silently
# Transactions, and codes that differ in case or accent staying different, whatever the defaults.
_OPTIONS: dict[str, Any] = {
    f"{dialect}_{option}": value
    for dialect in _MYSQL
    for option, value in (("engine", "InnoDB"), ("charset", "utf8mb4"), ("collate", "utf8mb4_bin"))
}


class Instant(sa.TypeDecorator[datetime]):
    """Takes Brasília's time. SQLite gets ISO text; MySQL has no zones, so it keeps that time."""

    impl = sa.DateTime
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> TypeEngine[Any]:
        return sa.Text() if dialect.name == "sqlite" else sa.DateTime(timezone=True)

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> object:
        instant = value and value.replace(tzinfo=BRASILIA)
        return instant.isoformat() if instant and dialect.name == "sqlite" else instant

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        return datetime.fromisoformat(value) if isinstance(value, str) else value


_TEXT = sa.Text().with_variant(mysql.LONGTEXT(), *_MYSQL).with_variant(mssql.NVARCHAR(), "mssql")
_INDEXED_TEXT = sa.Unicode(200).with_variant(sa.Text(), "postgresql", "sqlite")
_JSON = sa.JSON(none_as_null=True).with_variant(postgresql.JSONB(none_as_null=True), "postgresql")
_TYPES: dict[FieldType, TypeEngine[Any]] = {
    FieldType.TIME: Instant(),
    FieldType.DATE: sa.Date(),
    FieldType.NUMBER: sa.Double(),
    FieldType.DECIMAL: sa.Numeric(DECIMAL_DIGITS, FIXED_SCALE),
    FieldType.INTEGER: sa.BigInteger(),
    FieldType.FLAG: sa.Boolean(),
    FieldType.LIST: _JSON,
}

_RECORDS = sa.MetaData()
CLAIMS = sa.Table(
    "harvester_tables",
    _RECORDS,
    sa.Column("table_name", _INDEXED_TEXT, primary_key=True),
    sa.Column("environment", _TEXT, nullable=False, comment="production, pilot or another host"),
    sa.Column("holds", _TEXT, nullable=False, comment="The kind of rows"),
    sa.Column("loaded_at", Instant, comment="End of the last load that changed it; null meanwhile"),
    comment="The tables that ccee-harvester created, and the only ones that it changes",
    **_OPTIONS,
)
SHARDS = sa.Table(
    "harvester_shards",
    _RECORDS,
    sa.Column(SHARD_ID, sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("table_name", _INDEXED_TEXT, primary_key=True),
    sa.Column("folder", _INDEXED_TEXT, nullable=False, comment="The store's folder"),
    sa.Column("code", _TEXT, nullable=False, comment="The point, or other code, asked for"),
    sa.Column("month", sa.String(7), nullable=False, comment="Such as 2024-01, or empty"),
    sa.Column("sha256", sa.String(64), nullable=False, comment="Checksum of the store's file"),
    sa.Column("has_rows", sa.Boolean, nullable=False, comment="Its transaction wrote some"),
    sa.Index("ix_harvester_shards", "table_name", "folder"),
    comment="Which version of each file of the store this database holds",
    **_OPTIONS,
)


def name_in_sql(name: str) -> str:
    if len(encoded := name.encode()) <= _LONGEST_NAME_BYTES:
        return name
    start = encoded[: _LONGEST_NAME_BYTES - 9].decode(errors="ignore")
    return f"{start}_{hashlib.sha256(encoded).hexdigest()[:8]}"


def define(table: TargetTable, columns: Iterable[Column]) -> sa.Table:
    def column(each: Column) -> sa.Column[Any]:
        text = _INDEXED_TEXT if each.name in table.key + table.index else _TEXT
        comment = each.meaning or "Sent by CCEE but not declared, so kept as text"
        return sa.Column(name_in_sql(each.name), _TYPES.get(each.type, text), comment=comment)

    indexes = {SHARD_ID: (SHARD_ID,), "lookup": table.index}
    return sa.Table(
        name_in_sql(table.name),
        sa.MetaData(),
        *map(column, columns),
        sa.Column(SHARD_ID, sa.BigInteger, nullable=False, comment=f"Its row of {SHARDS.name}"),
        sa.PrimaryKeyConstraint(*table.key),
        *(sa.Index(name_in_sql(f"ix_{table.name}_{n}"), *on) for n, on in indexes.items() if on),
        comment=table.meaning,
        **_OPTIONS,
    )
