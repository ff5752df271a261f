"""What one subTipo's readings in one shard add up to."""

from math import fsum
from typing import Any, NamedTuple

from harvester.datasets.hours import HOURS_A_DAY
from harvester.store.digests.readings import Readings


class Flow(NamedTuple):
    """Real readings of one direction, in kWh. A day without any has None."""

    midnight: int  # the first hour of the first day
    day_sums: list[float | None]
    day_peaks: list[float | None]
    hour_sums: list[float]  # by hour of the day
    hour_counts: list[int]

    @property
    def total(self) -> float | None:
        return fsum(filter(None, self.day_sums)) if any(self.hour_counts) else None


class Energy(NamedTuple):
    """One subTipo's month. It leaves out HIF hours, and rows in another unit than kWh."""

    consumption: Flow
    generation: Flow
    in_other_units: int  # rows

    @classmethod
    def from_json(cls, value: list[Any]) -> "Energy":
        return cls(Flow._make(value[0]), Flow._make(value[1]), value[2])


def energy_as_json(readings: Readings) -> list[Any]:
    flows = (_flow(readings.hours, each) for each in (readings.consumption, readings.generation))
    return [*map(list, flows), readings.in_other_units]


def _flow(hours: list[int], values: list[float | None]) -> Flow:
    midnight = hours[0] - hours[0] % HOURS_A_DAY
    if hours[-1] - midnight >= len(hours):  # some hours have no row
        by_hour = dict(zip(hours, values, strict=True))
        values = list(map(by_hour.get, range(midnight, hours[-1] + 1)))
    days = [_summed(values[n : n + HOURS_A_DAY]) for n in range(0, len(values), HOURS_A_DAY)]
    shape = [_summed(values[hour::HOURS_A_DAY]) for hour in range(HOURS_A_DAY)]
    return Flow(
        midnight,
        [total if known else None for total, known in days],
        [max(known) if known else None for _, known in days],
        [total for total, _ in shape],
        [len(known) for _, known in shape],
    )


def _summed(values: list[Any]) -> tuple[float, list[float]]:
    """Their sum, and those that are not None. Trying is faster than looking for a None."""
    try:
        return sum(values), values
    except TypeError:
        known = [value for value in values if value is not None]
        return sum(known), known
