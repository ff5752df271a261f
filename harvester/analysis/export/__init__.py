"""Writes a folder's rows as one Parquet, CSV or Excel file, in bounded memory."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from harvester.analysis.export.files import write_csv, write_parquet
from harvester.analysis.export.scde import write_scde
from harvester.analysis.export.xlsx import write_xlsx
from harvester.analysis.output import draft_of
from harvester.analysis.selection import Selection
from harvester.analysis.sql.connection import connect, explained
from harvester.analysis.sql.sources import Source, is_derived, open_table
from harvester.analysis.sql.table import FolderTable, no_rows
from harvester.datasets.quality import is_hourly
from harvester.errors import ConfigError
from harvester.store.reader import StoreReader

_MEMORY_LIMIT = "1GB"
_WRITERS: dict[str, Callable[[Source, Path], int]] = {
    "parquet": write_parquet,
    "csv": write_csv,
    "csv-excel-br": partial(write_csv, excel_br=True),
}


def export_folder(
    root: Path,
    name: str,
    file_format: str,
    to: Path,
    selection: Selection,
    *,
    flat: bool = False,
    warning: str = "",
) -> int:
    """Returns how many rows it wrote. If it fails, `to` is left as it was.

    A workbook shows the `warning`, if there is one.
    """
    reader = StoreReader(root)
    is_scde = file_format == "scde"
    if is_scde and (is_derived(reader, name) or not is_hourly(reader.folder(name).dataset)):
        raise ConfigError(
            f"The scde workbook is for hourly measurements, and '{name}' holds none. "
            "Export it as xlsx, csv or parquet."
        )
    with (
        draft_of(to, reader) as draft,
        explained(root),
        closing(connect(draft.with_name("spill"), _MEMORY_LIMIT)) as connection,
    ):
        table = open_table(connection, reader, name, selection, flat=flat or is_scde)
        # One thread keeps the shards' order for free. Several must buffer and reorder, at a cost
        # that grows with the square of the number of small files.
        connection.execute("SET threads = 1")
        if is_scde and isinstance(table, FolderTable):
            rows = write_scde(table, draft, warning)
        elif file_format == "xlsx":
            rows = write_xlsx(table, draft, warning)
        else:
            rows = _WRITERS[file_format](table, draft)
        if not rows:
            raise no_rows(name, selection)
    return rows
