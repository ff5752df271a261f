"""A DuckDB connection that stays off the network, and text that stays text in its SQL."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from harvester.analysis.extra import needing_extra
from harvester.errors import DiskError, StoreError

with needing_extra():
    import duckdb

Connection = duckdb.DuckDBPyConnection
Relation = duckdb.DuckDBPyRelation

# With hive partitioning, `mes=2024-01` in a path would become a column.
NO_HIVE = "hive_partitioning = false"
# Brasília's fixed -03:00 (the sign is POSIX's). It is the zone of times that name no offset.
_TIME_ZONE = "Etc/GMT+3"


def connect(spill_to: Path, memory_limit: str | None = None) -> Connection:
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": str(spill_to),
            **({"memory_limit": memory_limit} if memory_limit else {}),
        }
    )
    connection.execute(f"SET TimeZone = '{_TIME_ZONE}'")
    connection.execute("SET Calendar = 'gregorian'")  # it would follow the machine's locale
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def select_list(expressions: Mapping[str, str]) -> str:
    return ", ".join(f"{sql} AS {identifier(name)}" for name, sql in expressions.items())


def exact_path(path: Path) -> str:
    """DuckDB takes every path for a pattern. This one matches only itself."""
    return re.sub(r"[*?[]", r"[\g<0>]", str(path.absolute()))


@contextmanager
def explained(root: Path) -> Iterator[None]:
    """Turns DuckDB's errors into the harvester's."""
    try:
        yield
    except RuntimeError as error:
        if "interrupted" in str(error):  # DuckDB's form of Ctrl-C
            raise KeyboardInterrupt from None
        raise
    except duckdb.Error as error:
        reason = str(error).partition("\n")[0]
        if ".ndjson" not in reason:
            raise DiskError(f"Cannot finish ({reason}). Check free disk and memory.") from None
        raise StoreError(
            f"Cannot read a shard ({reason}). If a harvest has just withdrawn it, try again. "
            f"Otherwise run `harvester verify {root} --repair`, then harvest again."
        ) from None
