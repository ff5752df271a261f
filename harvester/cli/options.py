"""The arguments and options that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from harvester.errors import ConfigError

if TYPE_CHECKING:
    from harvester.analysis.selection import Selection
    from harvester.datasets.request import KeyKind

DEFAULT_CONFIG = Path("harvester.toml")

_LANGUAGES = {"en": "en|eng|english|ingl[eê]s", "pt": "pt|por|br|ptbr|portugu[eê]se?"}


def _store(path: Path | None) -> Path:
    from harvester.arguments import store_at

    if path is None and not DEFAULT_CONFIG.exists():
        raise ConfigError(f"There is no {DEFAULT_CONFIG} here. Name a store's folder or a config.")
    return store_at(path or DEFAULT_CONFIG)


def _language(tag: str) -> str:
    """Goes by the first part of a tag such as pt-BR or pt_BR.UTF-8."""
    first = re.split(r"[-_. ]", tag.strip().lower())[0]
    for language, spellings in _LANGUAGES.items():
        if re.fullmatch(spellings, first):
            return language
    raise BadParameter(f"'{tag}' is not offered. Use en (English) or pt (Portuguese).")


ConfigPath = Annotated[
    Path,
    Argument(
        metavar="[CONFIG]",
        default_factory=lambda: DEFAULT_CONFIG,
        show_default=False,
        help=f"The TOML config. Default: {DEFAULT_CONFIG}.",
    ),
]
# Both give the command the store's folder, whichever the user named.
StorePath = Annotated[
    Path,
    Argument(
        metavar="[DIR]",
        default_factory=lambda: None,
        show_default=False,
        callback=_store,
        help=f"The store, or its config. Default: {DEFAULT_CONFIG}.",
    ),
]
RequiredStorePath = Annotated[
    Path, Argument(metavar="DIR", callback=_store, help="The store, or its config.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON, for machines.")]
Points = Annotated[
    list[str] | None,
    Option(metavar="CODES", help="Only these codes. Repeat it, or separate them with commas."),
]
PointsFile = Annotated[
    Path | None, Option(metavar="FILE", help="Only the codes in this list: xlsx, CSV or text.")
]
Start = Annotated[str | None, Option(metavar="DATE", help="First day: 2024-02-01 or 01/02/2024.")]
End = Annotated[str | None, Option(metavar="DATE", help="Last day, included.")]
Month = Annotated[
    str | None, Option("--month", metavar="MONTH", help="One whole month: 2024-02 or 02/2024.")
]
Trace = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write each request and reply to this folder, with no password."),
]
ExcelBr = Annotated[
    bool, Option("--excel-br", help="CSV with semicolons, decimal commas and a byte-order mark.")
]
Lang = Annotated[
    str, Option("--lang", metavar="en|pt", callback=_language, help="English or Portuguese.")
]


def parse_selection(
    points: list[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    month: str | None = None,
    points_file: Path | None = None,
    kind: "KeyKind | None" = None,
    to: Path | None = None,
) -> "Selection":
    """`kind` is what --points-file lists, if not points. `to` is the file that will be written."""
    from harvester.analysis.output import check_not_the_list
    from harvester.arguments import select
    from harvester.datasets.request import KeyKind

    check_not_the_list(to, points_file)
    kind = kind or KeyKind.POINTS
    return select(points or None, start, end, month, points_file, kind=kind, prefix="--")


def sheet_format(to: Path | None, excel_br: bool) -> str:
    """For a result that --to writes as a workbook or as CSV. Empty if there is no --to."""
    from harvester.arguments import format_of

    kind = format_of(to, {"xlsx": ".xlsx", "csv": ".csv"}) if to else ""
    if excel_br and kind != "csv":
        raise ConfigError("--excel-br goes only with --to FILE.csv.")
    return "csv-excel-br" if excel_br else kind
