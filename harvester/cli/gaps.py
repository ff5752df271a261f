"""`harvester gaps`."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from heapq import nlargest
from itertools import groupby
from operator import attrgetter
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
from harvester.failures import Cause
from harvester.wording import counted

if TYPE_CHECKING:
    from datetime import datetime

    from harvester.analysis.hourly.gaps import PointGaps

_LABELS = {
    "not_fetched": "not fetched yet",
    "absent": "absent at CCEE",
    "missing": "sent as missing",
    "doubtful": "doubtful",
}
_GAPS_A_SCREEN = 40
_WORST = 10


def gaps(
    store: StorePath,
    dataset: Annotated[
        str | None, Option(metavar="FOLDER", help="Default: every folder of hourly measurements.")
    ] = None,
    points: Points = None,
    points_file: PointsFile = None,
    month: Month = None,
    start: Start = None,
    end: End = None,
    to: Annotated[
        Path | None, Option(metavar="FILE", help="Write them as a worklist: .xlsx or .csv.")
    ] = None,
    lang: Lang = "en",
    excel_br: ExcelBr = False,
    as_json: AsJson = False,
) -> None:
    """List the hours that are not fetched yet, absent at CCEE, sent as missing, or doubtful.

    The period is the one that the jobs want, unless --month, --start or --end says otherwise.

    Example: harvester gaps data --month 2024-01 --to lacunas.xlsx --lang pt
    """
    from harvester.analysis.hourly.gaps import find_gaps
    from harvester.analysis.hourly.worklist import Worklist
    from harvester.analysis.selection import dense_hourly_folders
    from harvester.analysis.shortfall import blind_spots
    from harvester.store.reader import StoreReader

    kind = sheet_format(to, excel_br)
    selection = parse_selection(points, start, end, month, points_file, to=to)
    reader = StoreReader(store)
    shares = selection.by_folder(reader, dense_hourly_folders(reader, dataset))
    unseen = [blind_spots(reader, *share) for share in shares]
    found = find_gaps(store, dataset, selection)
    if to:
        warnings = [each.title(lang) for each in unseen if not each.is_complete]
        worklist = Worklist(reader, found, selection.labels, lang)
        worklist.save(to, kind, warnings)
    notes = [line for each in unseen for line in each.lines()]
    if as_json:
        say_json({"points": found, "notes": notes})
    else:
        _show(found, to)
    for line in notes:
        say(line, error=True)


def _show(found: "list[PointGaps]", written: Path | None) -> None:
    if not found:
        say("This store has no hourly measurements to look for gaps in.")
    for folder, group in groupby(found, lambda point: point.folder):
        points = list(group)
        flawed = [point for point in points if point.gaps]
        is_long = _count(flawed) > _GAPS_A_SCREEN
        if flawed and not (written or is_long):
            _list(flawed)
        for line in _verdict(folder, points):
            (say_wrapped if sys.stdout.isatty() else say)(line)
        say()
        if is_long and not written:
            _summarise(flawed)
        unfetched = (gap for point in flawed if point.hours["not_fetched"] for gap in point.gaps)
        if any(gap.reason == Cause.DAMAGED for gap in unfetched):
            say("Some files are damaged. Run `harvester verify --repair`, then harvest again.\n")
    if written:
        count = counted(_count(found), "gap")
        say(f"Wrote {count} to {file_and_size(written)}.")


def _verdict(folder: str, points: "list[PointGaps]") -> Iterator[str]:
    hours = Counter[str]()
    for point in points:
        hours.update(point.hours)
    outside = hours.pop("outside")
    bad = ", ".join(f"{hours[kind]:,} {label}" for kind, label in _LABELS.items() if hours[kind])
    verdict = bad or ("no gaps" if hours.total() else "the period holds none of their hours")
    good = f"{hours['good']:,} of {counted(hours.total(), 'hour')} good"
    yield f"{folder}: {counted(len(points), 'point')}, {good}; {verdict}."
    if outside:
        yield f"Not counted: {counted(outside, 'hour')} before a point joined or after it left."


def _summarise(flawed: "list[PointGaps]") -> None:
    """A terminal gets only the worst, or the summary would scroll away. A pipe gets all."""
    if len(flawed) > 1:
        say(f"{counted(len(flawed), 'point')} have gaps. The worst, in hours:")
        worst = nlargest(_WORST, flawed, key=attrgetter("gap_hours"))
        rows = ((p.point, p.gap_hours, *(p.hours[kind] for kind in _LABELS)) for p in worst)
        say_table(("Point", "In all", "Not fetched", "Absent", "Missing", "Doubtful"), rows)
        say()
    if len(flawed) > 1 and sys.stdout.isatty():
        say(f"The longest of {counted(_count(flawed), 'gap')}:")
        gaps = ((gap, point) for point in flawed for gap in point.gaps)
        longest = nlargest(_WORST, gaps, key=lambda pair: pair[0].hours)
        _list([replace(point, gaps=[gap]) for gap, point in longest])
        say("\nFor all of them, add --to FILE.xlsx, or name one point with --points.")
    else:
        _list(flawed)
    say()


def _list(flawed: "list[PointGaps]") -> None:
    """Point by point, and not with `say_table`, which would hold a million lines at once."""
    is_terminal = sys.stdout.isatty()

    @cache
    def hour(start: "datetime") -> str:
        return f"{start:%Y-%m-%d %H}h" if is_terminal else start.isoformat()  # to fit 80 columns

    @cache
    def ending(hours: int, reason: str | None) -> str:
        return f"{hours:>6,}  {reason or ''}".rstrip()

    codes = max(len("Point"), *(len(point.point) for point in flawed))
    kinds, times = max(map(len, _LABELS.values())), len(hour(flawed[0].gaps[0].first))
    period = f"{'First hour':{times}}  {'Last hour':{times}}"
    say(f"{'Point':{codes}}  {'Gap':{kinds}}  {period}  Hours  Reason")
    for point in flawed:
        opening = {kind: f"{point.point:{codes}}  {text:{kinds}}" for kind, text in _LABELS.items()}
        lines = (
            f"{opening[g.kind]}  {hour(g.first)}  {hour(g.last)} {ending(g.hours, g.reason)}"
            for g in point.gaps
        )
        say("\n".join(lines))


def _count(points: "list[PointGaps]") -> int:
    return sum(len(point.gaps) for point in points)
