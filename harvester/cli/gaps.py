"""`harvester gaps`."""

from collections import Counter
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harvester.cli.display import counted, say, say_json, say_table
from harvester.cli.options import (
    AsJson,
    End,
    Month,
    Points,
    PointsFile,
    Start,
    StorePath,
    parse_selection,
)
from harvester.failures import Cause

if TYPE_CHECKING:
    from harvester.analysis.hourly.gaps import PointGaps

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
    points_file: PointsFile = None,
    month: Month = None,
    start: Start = None,
    end: End = None,
    as_json: AsJson = False,
) -> None:
    """List the hours that are not fetched yet, absent at CCEE, sent as missing, or doubtful.

    The period is the one that the jobs want, unless --month, --start or --end says otherwise.

    Example: harvester gaps data --month 2024-01
    """
    from harvester.analysis.hourly.gaps import find_gaps

    selection = parse_selection(points, start, end, month, points_file)
    found = find_gaps(store, dataset, selection)
    if as_json:
        say_json({"points": found})
    elif not found:
        say("This store has no hourly measurements to look for gaps in.")
    else:
        for folder, group in groupby(found, lambda point: point.folder):
            _show(folder, list(group))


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
    del hours["outside"]
    bad = ", ".join(f"{hours[kind]:,} {label}" for kind, label in _LABELS.items() if hours[kind])
    verdict = bad or ("no gaps" if hours.total() else "the period holds none of their hours")
    say(
        f"{folder}: {counted(len(points), 'point')}, {hours['good']:,} of "
        f"{counted(hours.total(), 'hour')} good; {verdict}.\n"
    )
    if any(gap.reason == Cause.DAMAGED for point in points for gap in point.gaps):
        say("Some shards are damaged. Run `harvester verify --repair`, then harvest again.\n")
