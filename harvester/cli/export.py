"""`harvester export`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harvester.cli.display import file_and_size, say
from harvester.cli.options import (
    End,
    ExcelBr,
    Month,
    Points,
    PointsFile,
    RequiredStorePath,
    Start,
    parse_selection,
)
from harvester.wording import counted


class Format(StrEnum):
    """What `--format` takes."""

    PARQUET = "parquet"
    CSV = "csv"
    XLSX = "xlsx"
    SCDE = "scde"


To = Annotated[Path, Option(metavar="PATH", help="The file to write or replace.")]
FileFormat = Annotated[
    Format | None,
    Option("--format", case_sensitive=False, help="Default: by the extension of --to."),
]
Flat = Annotated[bool, Option("--flat", help="Rows that are safe to add up and easy to pivot.")]


def export(
    store: RequiredStorePath,
    dataset: Annotated[
        str,
        Argument(metavar="DATASET", help="A folder of the store, such as medida_final, or points."),
    ],
    to: To,
    file_format: FileFormat = None,
    points: Points = None,
    points_file: PointsFile = None,
    month: Month = None,
    start: Start = None,
    end: End = None,
    flat: Flat = False,
    table: Annotated[
        str,
        Option(metavar="SUM001/Q1", help="One table of a settlement report, with its own columns."),
    ] = "",
    require_complete: Annotated[
        bool,
        Option("--require-complete", help="Write nothing if selected work is failed or pending."),
    ] = False,
    excel_br: ExcelBr = False,
) -> None:
    """Write a dataset as Parquet, CSV or Excel, or as the SCDE workbook.

    As stored, an hour may come twice, and one sent as missing holds zeros. With --flat, and in
    the SCDE workbook, each hour comes once and a missing one is empty.

    Example: harvester export data medida_final --month 2024-01 --flat --to medidas.xlsx
    """
    from harvester.analysis.export import export_folder
    from harvester.analysis.sql.sources import key_kind, shortfalls
    from harvester.arguments import export_format
    from harvester.store.reader import StoreReader

    kind = export_format(to, file_format, excel_br=excel_br)
    reader = StoreReader(store)
    listed = key_kind(reader, dataset)
    selection = parse_selection(points, start, end, month, points_file, listed, to)
    selection = replace(selection, table=table)
    warnings = []
    for shortfall in shortfalls(reader, dataset, selection):
        if require_complete:
            shortfall.require_complete()
        for line in shortfall.lines():
            say(line, error=True)
        if not shortfall.is_complete:
            warnings.append(shortfall.title("pt"))
    rows = export_folder(store, dataset, kind, to, selection, flat=flat, warning=" ".join(warnings))
    wrote = f"Wrote {counted(rows, 'row')} to {file_and_size(to)}."
    say(f"{wrote} It is incomplete." if warnings else wrote)
