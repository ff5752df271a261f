"""Other ways to get rows into PostgreSQL: `loaders psql|pandas|dlt URL TABLE FILE [PSQL]`.

Each is handed a file of rows that are flat and typed already. PGPASSWORD has the password.
"""

import os
import sys
import tempfile


def with_psql(url: str, table: str, csv: str, psql: str) -> None:
    os.execv(psql, [psql, "-X", url, "-c", f"\\copy {table} FROM '{csv}' (FORMAT csv)"])


def with_pandas(url: str, table: str, parquet: str) -> None:
    import pandas as pd

    frame, url = pd.read_parquet(parquet), url.replace(":", "+psycopg:", 1)
    frame.to_sql(table, url, if_exists="append", index=False, chunksize=10_000)


def with_dlt(url: str, table: str, parquet: str) -> None:
    """Its quickest path, Arrow to CSV to COPY. It makes a table of its own, with no index."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"RUNTIME__DLTHUB_TELEMETRY": "false", "DLT_DATA_DIR": folder}
        import dlt
        import pyarrow.parquet as pq
        from dlt.common.configuration.specs import ConnectionStringCredentials

        login = ConnectionStringCredentials(url)
        login.password = os.environ["PGPASSWORD"]
        destination = dlt.destinations.postgres(login.to_native_representation())
        pipeline = dlt.pipeline("rival", destination=destination, dataset_name="public")
        batches = pq.ParquetFile(parquet).iter_batches()
        pipeline.run(batches, table_name=table, loader_file_format="csv")


if __name__ == "__main__":
    {"psql": with_psql, "pandas": with_pandas, "dlt": with_dlt}[sys.argv[1]](*sys.argv[2:])
