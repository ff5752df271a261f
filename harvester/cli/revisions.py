"""`harvester revisions`."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harvester.cli.display import say, say_json, say_table
from harvester.cli.options import (
    AsJson,
    ExcelBr,
    Lang,
    Month,
    Points,
    PointsFile,
    StorePath,
    parse_selection,
    sheet_format,
)
from harvester.wording import counted

if TYPE_CHECKING:
    from harvester.analysis.revisions import NetChange

_HEADER = ("Code", "Month", "subTipo", "Changes", "Arrived", "Consumed kWh", "Generated kWh")


def revisions(
    store: StorePath,
    since: Annotated[
        str | None,
        Option(
            metavar="DATE",
            help='Only what was seen from this day on, or from a time: "05/02/2024 09:30".',
        ),
    ] = None,
    dataset: Annotated[str | None, Option(metavar="FOLDER", help="Default: every folder.")] = None,
    points: Points = None,
    points_file: PointsFile = None,
    month: Month = None,
    to: Annotated[Path | None, Option(metavar="FILE", help="Write them: .xlsx or .csv.")] = None,
    lang: Lang = "en",
    excel_br: ExcelBr = False,
    as_json: AsJson = False,
) -> None:
    """Show what CCEE changed or sent late, with the net kWh by point and month.

    A month's total on the day of an invoice, plus its net change since then, is its total now.
    --json and a workbook also give each change.

    Example: harvester revisions data --month 2024-01 --since 2024-02-05
    """
    from harvester.analysis.revisions import find_revisions, parse_since
    from harvester.analysis.revisions.sheets import sheets_of
    from harvester.analysis.tables import save_sheets
    from harvester.store.reader import StoreReader

    file_format = sheet_format(to, excel_br)
    selection = parse_selection(points, month=month, points_file=points_file, to=to)
    moment = None if since is None else parse_since(since)
    details = as_json or file_format == "xlsx"
    found = find_revisions(store, selection, folder=dataset, since=moment, details=details)
    if to:
        reader = StoreReader(store)
        save_sheets(to, reader, file_format, *sheets_of(found, reader, selection, moment, lang))
    period = f" since {moment:%Y-%m-%d %H:%M}" if moment else ""
    if as_json:
        say_json(found)
    elif to:
        say(f"{_in_all(found.totals)}{period}. Wrote {to}.")
    elif found.totals:
        for folder, group in groupby(found.totals, lambda net: net.folder):
            say(f"{folder}:")
            say_table(_HEADER, map(_row, group))
            say()
        say(f"{_in_all(found.totals)}{period}.")
        say("The kWh are net: new less old. --json or --to FILE.xlsx lists each change.")
    else:
        say(f"No revisions{period}: no stored record changed, and no hour came late.")
    for note in found.notes:
        say(note, error=True)


def _in_all(totals: "list[NetChange]") -> str:
    changes, arrived = sum(net.changes for net in totals), sum(net.arrived for net in totals)
    return f"{counted(changes, 'change')} and {counted(arrived, 'later reading')}"


def _row(net: "NetChange") -> tuple[object, ...]:
    energies = (net.consumption_kwh, net.generation_kwh)
    signed = ("-" if kwh is None else f"{kwh:+,.3f}" for kwh in energies)
    return (net.key, net.month or "-", net.sub_tipo or "-", net.changes, net.arrived, *signed)
