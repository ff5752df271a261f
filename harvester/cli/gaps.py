"""`harvester gaps`, and the options that choose points and days."""

import os
from collections import Counter
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harvester.cli.display import AsJson, StorePath, counted, say, say_json, say_table
from harvester.failures import Cause

if TYPE_CHECKING:
    from harvester.analysis.hourly.gaps import PointGaps
    from harvester.analysis.selection import Selection

Points = Annotated[
    list[str] | None,
    Option(metavar="CODES", help="Only these codes. Repeat it, or separate them with commas."),
]
Start = Annotated[str | None, Option(metavar="DATE", help="First day: 2024-02-01 or 01/02/2024.")]
End = Annotated[str | None, Option(metavar="DATE", help="Last day, included.")]

_LABELS = {
    "not_fetched": "not fetched yet",
    "absent": "absent at CCEE",
    "missing": "sent as missing",
    "doubtful": "doubtful",
}


def gaps(
    store: StorePath,
    dataset: Annotated[
        str | None, Option(metavar="FOLDER", help="Default: every folder of hourly measurements.")
    ] = None,
    points: Points = None,
    start: Start = None,
    end: End = None,
    as_json: AsJson = False,
) -> None:
    """List the hours that are not fetched yet, absent at CCEE, sent as missing, or doubtful.

    The period is the one that the jobs want, unless --start or --end says otherwise.

    Example: harvester gaps data --start 2024-01-01 --end 2024-03-31
    """
    from harvester.analysis.hourly.gaps import find_gaps

    selection = parse_selection(points, start, end)
    found = find_gaps(store, dataset, selection, processes=os.cpu_count() or 1)
    if as_json:
        say_json({"points": found})
    elif not found:
        say("This store has no hourly measurements to look for gaps in.")
    else:
        for folder, group in groupby(found, lambda point: point.folder):
            _show(folder, list(group))


def parse_selection(points: list[str] | None, start: str | None, end: str | None) -> "Selection":
    from harvester.analysis.selection import Selection, day_or_none

    return Selection(tuple(points or ()), day_or_none("--start", start), day_or_none("--end", end))


def _show(folder: str, points: "list[PointGaps]") -> None:
    rows = [
        (p.point, _LABELS[g.kind], g.first.isoformat(), g.last.isoformat(), g.hours, g.reason or "")
        for p in points
        for g in p.gaps
    ]
    if rows:
        say_table(("Point", "Gap", "First hour", "Last hour", "Hours", "Reason"), rows)
    hours = Counter[str]()
    for point in points:
        hours.update(point.hours)
    bad = ", ".join(f"{hours[kind]:,} {label}" for kind, label in _LABELS.items() if hours[kind])
    verdict = bad or ("no gaps" if hours.total() else "the period holds none of their hours")
    say(
        f"{folder}: {counted(len(points), 'point')}, {hours['good']:,} of "
        f"{counted(hours.total(), 'hour')} good; {verdict}.\n"
    )
    if any(gap.reason == Cause.DAMAGED for point in points for gap in point.gaps):
        say("Some shards are damaged. Run `harvester verify --repair`, then harvest again.\n")
