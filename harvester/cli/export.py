"""`harvester export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harvester.cli.display import StorePath, counted, say, size
from harvester.cli.gaps import End, Points, Start, parse_selection
from harvester.errors import ConfigError


class Format(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    SCDE = "scde"


_SUFFIXES = {Format.PARQUET: ".parquet", Format.CSV: ".csv", Format.SCDE: ".xlsx"}


def export(
    store: StorePath,
    dataset: Annotated[
        str, Argument(metavar="DATASET", help="A folder of the store, such as medida_final.")
    ],
    file_format: Annotated[
        Format, Option("--format", case_sensitive=False, help="scde is an Excel workbook.")
    ],
    to: Annotated[Path, Option(metavar="PATH", help="The file to write or replace.")],
    points: Points = None,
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

    if excel_br and file_format is not Format.CSV:
        raise ConfigError("--excel-br goes only with --format csv.")
    suffix = _SUFFIXES[file_format]
    if to.suffix.lower() in set(_SUFFIXES.values()) - {suffix}:
        raise ConfigError(f"--format {file_format} writes a {suffix} file. End --to with that.")
    selection = parse_selection(points, start, end)
    rows = export_folder(store, dataset, "csv-excel-br" if excel_br else file_format, to, selection)
    say(f"Wrote {counted(rows, 'row')} to {to} ({size(to.stat().st_size)}).")
