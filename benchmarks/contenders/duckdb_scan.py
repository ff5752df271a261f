"""DuckDB straight on a store's shards, told their types: one GROUP BY, or a COPY to Parquet."""

import sys

import duckdb

from harvester.datasets.fields import FieldType
from harvester.datasets.measurements import MEDIDA_FINAL

_TYPES = {FieldType.NUMBER: "DOUBLE", FieldType.INTEGER: "BIGINT", FieldType.TIME: "TIMESTAMPTZ"}


def main(store: str, parquet: str | None = None) -> None:
    """Prints how many rows it read."""
    columns = {each.name: _TYPES.get(each.type, "VARCHAR") for each in MEDIDA_FINAL.record_fields}
    files = f"{store}/{MEDIDA_FINAL.name}/*/*.ndjson"
    shards = f"read_ndjson('{files}', columns = {columns}, hive_partitioning = false)"
    connection = duckdb.connect(config={"threads": 1})  # its least CPU time
    connection.execute("SET TimeZone = 'Etc/GMT+3'; SET enable_progress_bar = false")
    if parquet:
        query = f"COPY (FROM {shards}) TO '{parquet}' (FORMAT parquet, COMPRESSION zstd)"
    else:
        figures = "count(*), sum(consumo_ativo), ponto_medicao_codigo, status"
        query = f"SELECT {figures} FROM {shards} GROUP BY ALL"
    print(sum(row[0] for row in connection.execute(query).fetchall()))


if __name__ == "__main__":
    main(*sys.argv[1:])
