"""`harvester export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harvester.cli.display import counted, say, size
from harvester.cli.options import (
    End,
    Month,
    Points,
    PointsFile,
    RequiredStorePath,
    Start,
    parse_selection,
)
from harvester.errors import ConfigError


class Format(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    SCDE = "scde"


_SUFFIXES: dict[str, str] = {Format.PARQUET: ".parquet", Format.CSV: ".csv", Format.SCDE: ".xlsx"}


def export(
    store: RequiredStorePath,
    dataset: Annotated[
        str, Argument(metavar="DATASET", help="A folder of the store, such as medida_final.")
    ],
    to: Annotated[Path, Option(metavar="PATH", help="The file to write or replace.")],
    file_format: Annotated[
        Format | None,
        Option("--format", case_sensitive=False, help="Default: by the extension of --to."),
    ] = None,
    points: Points = None,
    points_file: PointsFile = None,
    month: Month = None,
    start: Start = None,
    end: End = None,
    excel_br: Annotated[
        bool,
        Option("--excel-br", help="CSV with semicolons, decimal commas and a byte-order mark."),
    ] = False,
) -> None:
    """Write a dataset as Parquet, CSV or the SCDE workbook.

    The zeros of an hour sent as missing are not readings. The workbook leaves them empty; in
    Parquet and CSV, leave out the rows with status HIF.

    Example: harvester export data medida_final --format scde --to medicao.xlsx
    """
    from harvester.analysis.export import export_folder
    from harvester.arguments import format_of
    from harvester.store.reader import StoreReader

    kind = format_of(to, _SUFFIXES, file_format)
    if excel_br and kind != Format.CSV:
        raise ConfigError("--excel-br goes only with --format csv.")
    listed = StoreReader(store).folder(dataset).kind
    selection = parse_selection(points, start, end, month, points_file, listed)
    rows = export_folder(store, dataset, "csv-excel-br" if excel_br else kind, to, selection)
    say(f"Wrote {counted(rows, 'row')} to {to} ({size(to.stat().st_size)}).")
