"""Hourly readings that depend only on the seed, the point, the hour and the revision.

A point's curve is a sequence of days drawn from a small shared pool. That gives every point a
curve of its own for the price of a look-up a day, in memory that no job can grow.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import NamedTuple
from zlib import crc32

from harvester.simulator import clock
from harvester.simulator.market import Source

_PEAKS_KW = (350, 800, 1500, 2600, 4200)
_WEATHERS = 8
_SEASON_FACTORS = {
    "load": (1.0, 0.92, 0.88, 0.97),
    "solar": (1.0, 0.82, 0.86, 0.98),
    "wind": (0.55, 0.75, 1.0, 0.85),
}
_DOUBTFUL_STATUSES = ("HCI", "HEC", "HEE")
_REVISED_STATUSES = ("HR", "HE", "HEA")
_REVISED_SHARE = 0.02


class Reading(NamedTuple):
    """One hour's status and energies."""

    status: str
    generation: float
    reactive_generation: float
    consumption: float
    reactive_consumption: float

    def gross(self) -> "Reading":
        """The same hour before losses."""
        return Reading(self.status, *(round(value * 1.03, 3) for value in self[1:]))


MISSING = Reading("HIF", 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Curve:
    """One point's readings."""

    point: str
    source: Source
    seed: int
    revision: int
    flawless: bool = False

    def readings(self, month: range) -> list[Reading]:
        """One net reading for each hour of a whole month."""
        random = Random(f"{self.seed}/{self.point}/{month.start}")
        readings = self._complete(month, random)
        if self.flawless:
            return readings
        hours = range(len(month))
        for hour, status in zip(random.sample(hours, 3), _DOUBTFUL_STATUSES, strict=True):
            readings[hour] = readings[hour]._replace(status=status)
        gaps = _gaps(len(month) // 24, random)
        if self.revision:
            # Of two gaps, one is filled in; the other stays, so that every month has one.
            filled = gaps.pop() if len(gaps) > 1 else ()
            for hour in {*filled, *random.sample(hours, round(len(month) * _REVISED_SHARE))}:
                readings[hour] = self._revised(readings[hour])
        for gap in gaps:
            readings[gap.start : gap.stop] = [MISSING] * len(gap)
        return readings

    def _complete(self, month: range, random: Random) -> list[Reading]:
        first_day = clock.start_of(month.start)
        season = (first_day.month - 1) // 3
        peak_kw = _PEAKS_KW[crc32(self.point.encode()) % len(_PEAKS_KW)]
        readings: list[Reading] = []
        for day in range(len(month) // 24):
            is_idle = self.source == "load" and (first_day.weekday() + day) % 7 >= 5
            readings += _day(self.source, peak_kw, season, is_idle, random.randrange(_WEATHERS))
        return readings

    def _revised(self, reading: Reading) -> Reading:
        status = _REVISED_STATUSES[(self.revision - 1) % len(_REVISED_STATUSES)]
        added_kwh = 2.5 * self.revision
        if reading.generation:
            generation = round(reading.generation + added_kwh, 3)
            return reading._replace(status=status, generation=generation)
        consumption = round(reading.consumption + added_kwh, 3)
        return reading._replace(status=status, consumption=consumption)


def _gaps(days: int, random: Random) -> list[range]:
    """One or two runs of missing hours, on different days and clear of midnight."""
    starts = [24 * day + random.randint(1, 19) for day in random.sample(range(days), 2)]
    return [range(start, start + random.randint(1, 3)) for start in starts[: random.randint(1, 2)]]


@lru_cache(maxsize=1024)
def _day(source: Source, peak_kw: int, season: int, is_idle: bool, weather: int) -> list[Reading]:
    random = Random(f"{source}/{peak_kw}/{season}/{is_idle}/{weather}")
    level = random.uniform(0.9 if source == "load" else 0.5, 1.0) * _SEASON_FACTORS[source][season]
    readings = []
    for hour in range(24):
        share = _share_of_peak(source, hour + 0.5, is_idle) * random.uniform(0.93, 1.0)
        active = round(peak_kw * level * share, 3)
        reactive = round(active * random.uniform(0.08, 0.2), 3)
        if source == "load":
            readings.append(Reading("HCC", 0.0, 0.0, active, reactive))
        else:
            own_use = 0.0 if active else round(peak_kw * random.uniform(0.002, 0.003), 3)
            readings.append(Reading("HCC", active, reactive, own_use, 0.0))
    return readings


def _share_of_peak(source: Source, hour: float, is_idle: bool) -> float:
    if source == "solar":
        return max(0.0, math.sin(math.pi * (hour - 6) / 12))
    if source == "wind":
        return 0.65 + 0.3 * math.cos(math.pi * (hour - 1) / 12)
    working = math.exp(-(((hour - 13) / 5.5) ** 4))
    return 0.35 + working * (0.1 if is_idle else 0.65)
