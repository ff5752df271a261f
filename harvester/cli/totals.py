"""`harvester totals`."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harvester.cli.display import file_and_size, say, say_json, say_table, say_wrapped
from harvester.cli.options import (
    AsJson,
    End,
    ExcelBr,
    Lang,
    Month,
    Points,
    PointsFile,
    Start,
    StorePath,
    parse_selection,
    sheet_format,
)

if TYPE_CHECKING:
    from harvester.analysis.totals import Totals
    from harvester.analysis.totals.model import By, Total

_SHORTEST_NAME = 12
_PORTUGUESE_MARKS = str.maketrans(",.", ".,")


def totals(
    store: StorePath,
    month: Month = None,
    by: Annotated[
        str, Option(metavar="point|client", help="Whose rows. A workbook has both.")
    ] = "point",
    per: Annotated[str, Option(metavar="month|day", help="Each row's period.")] = "month",
    sub_tipo: Annotated[
        str, Option(metavar="L|B|E|C", help="The kind of energy: L is net, B is gross.")
    ] = "L",
    to: Annotated[
        Path | None, Option(metavar="FILE", help="Write a workbook (.xlsx) or a CSV file.")
    ] = None,
    lang: Lang = "en",
    dataset: Annotated[
        str | None,
        Option(metavar="FOLDER", help="The hourly measurements to total. Default: the final ones."),
    ] = None,
    points: Points = None,
    points_file: PointsFile = None,
    start: Start = None,
    end: End = None,
    excel_br: ExcelBr = False,
    as_json: AsJson = False,
) -> None:
    """Total consumption, generation and peak demand, and say how complete each figure is.

    Each hour counts once, and an hour sent as missing never counts. Clients are named by the
    stored registries, or else by --points-file, whose other columns are carried along.

    Example: harvester totals data --month 11/2026 --to novembro.xlsx --lang pt
    """
    from harvester.analysis.totals import find_totals
    from harvester.analysis.totals.model import By, Per, choice
    from harvester.analysis.totals.sheets import write_totals

    whose, period = choice(By, by, "--by"), choice(Per, per, "--per")
    kind = sheet_format(to, excel_br)
    selection = parse_selection(points, start, end, month, points_file, to=to)
    found = find_totals(store, selection, folder=dataset, per=period, sub_tipo=sub_tipo)
    if to:
        write_totals(found, to, kind, whose, lang)
    notes = [*found.notes(), *found.shortfall.lines()]
    if as_json:
        say_json({"totals": found.by(whose), "notes": notes})
    elif to:
        _say_verdict(found.by(whose), lang)
        say(f"Wrote {file_and_size(to)}.")
    else:
        _show(found, whose, lang)
    for line in notes:
        say(line, error=True)


def _show(found: "Totals", by: "By", language: str) -> None:
    from harvester.analysis.totals.sheets import client_name, mwh, titles
    from harvester.analysis.words import words_in

    def number(value: float | None, decimals: int) -> str:
        text = "-" if value is None else f"{value:,.{decimals}f}"
        return text.translate(_PORTUGUESE_MARKS) if language == "pt" else text

    words, rows = words_in(language)["billing"], found.by(by)
    states = words["is_incomplete"], words["is_complete"]
    columns = {
        "point": [row.point or "" for row in rows],
        "name": [client_name(row, words) or "" for row in rows],
        "profile": [row.profile or "" for row in rows if not row.point],  # a client may have two
        "period": [row.period for row in rows],
        "consumption": [number(mwh(row.consumption_kwh), 3) for row in rows],
        "generation": [number(mwh(row.generation_kwh), 3) for row in rows],
        "peak": [number(row.peak_kw, 0) for row in rows],
        "state": [states[row.complete] + ("*" if row.provisional else "") for row in rows],
    }
    if len(set(columns["period"])) == 1:
        del columns["period"]  # the title has it
    table = {key: [words["headings"][key], *cells] for key, cells in columns.items() if any(cells)}
    if "name" in table:
        taken = sum(max(map(len, cells)) + 2 for key, cells in table.items() if key != "name")
        room = max(shutil.get_terminal_size().columns - taken, _SHORTEST_NAME)
        table["name"] = [n if len(n) <= room else f"{n[: room - 2]}.." for n in table["name"]]
    for title in titles(found, language):
        say_wrapped(title)
    say(f"{words['units']}\n")
    header, *body = zip(*table.values(), strict=True)
    say_table(header, body)
    say()
    _say_verdict(rows, language)


def _say_verdict(rows: "Sequence[Total]", language: str) -> None:
    from harvester.analysis.totals.sheets import verdict
    from harvester.analysis.words import words_in

    say(verdict(rows, language))
    if not all(row.complete for row in rows):
        say(words_in(language)["billing"]["see_gaps"])
