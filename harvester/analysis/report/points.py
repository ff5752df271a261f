"""One point's figures, small enough for a page to hold thousands."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import nlargest
from operator import itemgetter

from harvester.analysis.hourly.timeline import Stretch, Timeline
from harvester.datasets.hours import days_of, hours_in
from harvester.datasets.quality import NUMBER_OF, Kind
from harvester.store.digests.energy import Flow

WORST_GAPS = 10
_DECIMALS = 2
_LENGTH = itemgetter(1)

GapRow = tuple[int, int, int]  # first hour, hours, number of the state


@dataclass
class FlowFigures:
    """Real readings in kWh, of one subTipo and one direction."""

    by_month: list[float | None]  # None: no reading
    by_hour: list[float]
    readings_by_hour: list[int]

    @classmethod
    def of(cls, flows: dict[int, Flow]) -> "FlowFigures":
        """`flows` are by the index of their month."""
        totals = (flows[n].total if n in flows else None for n in range(max(flows) + 1))
        sums = zip(*(flow.hour_sums for flow in flows.values()), strict=True)
        counts = zip(*(flow.hour_counts for flow in flows.values()), strict=True)
        return cls(
            [total and round(total, _DECIMALS) for total in totals],
            [round(sum(hour), _DECIMALS) for hour in sums],
            list(map(sum, counts)),
        )


@dataclass
class PointFigures:
    """What the page knows of one point."""

    code: str
    client: str | None
    first_month: int  # months since the year 0; the lists by month start here
    hours: list[list[int]]  # by month, then in the order of Kind, less any zeros at the end
    energy: dict[str, tuple[FlowFigures, FlowFigures]]  # consumption and generation, by subTipo
    in_other_units: int
    gap_count: int
    worst_gaps: list[GapRow]
    worst_gap_by_month: list[GapRow | None]


def figures_of(timeline: Timeline, client: str | None) -> PointFigures:
    days = days_of(timeline.hours)
    months = list(days.by_month())
    stored, in_other_units = timeline.energy(), 0
    flows: dict[str, tuple[dict[int, Flow], dict[int, Flow]]] = defaultdict(lambda: ({}, {}))
    for index, month in enumerate(months):
        for sub_tipo, energy in stored.get(month.month, {}).items():
            consumed, generated = flows[sub_tipo]
            consumed[index], generated[index] = energy.consumption, energy.generation
            in_other_units += energy.in_other_units
    month_hours, gaps = list(map(hours_in, months)), list(timeline.gaps(timeline.hours))
    longest = (max(timeline.gaps(hours), key=_LENGTH, default=None) for hours in month_hours)
    return PointFigures(
        code=timeline.point,
        client=client,
        first_month=days.first.year * 12 + days.first.month - 1,
        hours=[_trimmed(timeline.count(hours)) for hours in month_hours],
        energy={
            name: (FlowFigures.of(pair[0]), FlowFigures.of(pair[1])) for name, pair in flows.items()
        },
        in_other_units=in_other_units,
        gap_count=len(gaps),
        worst_gaps=list(map(_row, nlargest(WORST_GAPS, gaps, key=_LENGTH))),
        worst_gap_by_month=[gap and _row(gap) for gap in longest],
    )


def _row(gap: Stretch) -> GapRow:
    first, hours, state = gap
    return first, hours, NUMBER_OF[state]


def _trimmed(counts: dict[Kind, int]) -> list[int]:
    values = list(counts.values())
    while values and not values[-1]:
        values.pop()
    return values
