"""One point's figures, small enough for a page to hold thousands."""

from collections import defaultdict
from dataclasses import dataclass, field
from heapq import nlargest
from operator import add

from harvester.analysis.hourly.timeline import Timeline
from harvester.datasets.hours import HOURS_A_DAY, days_of, hours_in
from harvester.datasets.quality import NUMBER_OF, Kind
from harvester.store.digests.energy import Flow

WORST_GAPS = 10
_DECIMALS = 2


@dataclass
class Energy:
    """Real readings in kWh, of one subTipo and one direction."""

    by_month: list[float | None] = field(default_factory=list)  # None: no reading
    by_hour: list[float] = field(default_factory=lambda: [0.0] * HOURS_A_DAY)
    readings_by_hour: list[int] = field(default_factory=lambda: [0] * HOURS_A_DAY)

    def add(self, month: int, flow: Flow) -> None:
        """Months must come in order."""
        if (total := flow.total) is None:
            return
        self.by_hour = list(map(add, self.by_hour, flow.hour_sums))
        self.readings_by_hour = list(map(add, self.readings_by_hour, flow.hour_counts))
        self.by_month += [None] * (month - len(self.by_month))
        self.by_month.append(round(total, _DECIMALS))


@dataclass
class PointFigures:
    code: str
    first_month: int  # months since the year 0; the lists by month start here
    hours: list[list[int]]  # by month, then in the order of Kind, less any zeros at the end
    energy: dict[str, tuple[Energy, Energy]]  # consumption and generation, by subTipo
    in_other_units: int
    gap_count: int
    worst_gaps: list[tuple[int, int, int]]  # first hour, hours, number of the state


def figures_of(timeline: Timeline) -> PointFigures | None:
    """None if none of the point's hours has ended yet."""
    if not timeline.hours:
        return None
    days = days_of(timeline.hours)
    months = list(days.by_month())
    energy: dict[str, tuple[Energy, Energy]] = defaultdict(lambda: (Energy(), Energy()))
    in_other_units = 0
    by_month = timeline.energy()
    for index, month in enumerate(months):
        for sub_tipo, sums in by_month.get(month.month, {}).items():
            consumption, generation = energy[sub_tipo]
            consumption.add(index, sums.consumption)
            generation.add(index, sums.generation)
            in_other_units += sums.in_other_units
    gaps = list(timeline.gaps())
    worst = nlargest(WORST_GAPS, gaps, key=lambda gap: gap.hours)
    return PointFigures(
        code=timeline.point,
        first_month=days.first.year * 12 + days.first.month - 1,
        hours=[_trimmed(timeline.count(hours_in(month))) for month in months],
        energy=dict(energy),
        in_other_units=in_other_units,
        gap_count=len(gaps),
        worst_gaps=[(gap.first, gap.hours, NUMBER_OF[gap.state]) for gap in worst],
    )


def _trimmed(counts: dict[Kind, int]) -> list[int]:
    values = list(counts.values())[:-1]
    while values and not values[-1]:
        values.pop()
    return values
