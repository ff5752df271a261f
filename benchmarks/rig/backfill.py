"""One job, whole years of final hourly measurements, put to the harvester or to a rival."""

import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.contenders.order import Order
from benchmarks.rig.process import Run, measure
from benchmarks.rig.server import Server
from harvester.periods import DAY, Span, month_start
from harvester.simulator.config import table

PROFILE = "1001"
_LAST_YEAR = 2024


@dataclass(frozen=True)
class Backfill:
    points: int
    years: int
    window_months: int | None = None  # None leaves the harvester at its default, "auto"
    prefix: str = "BENCH"

    @property
    def codes(self) -> list[str]:
        return [f"{self.prefix}{number:05}" for number in range(self.points)]

    @property
    def span(self) -> Span:
        return Span(date(_LAST_YEAR - self.years + 1, 1, 1), date(_LAST_YEAR, 12, 31))

    @property
    def point_years(self) -> int:
        return self.points * self.years

    @property
    def rows(self) -> int:
        return self.points * self.span.days * 24

    def job_toml(self, **overrides: object) -> str:
        keys = {
            "dataset": "medida_final",
            "profile": PROFILE,
            "points": self.codes,
            "start": self.span.first,
            "end": self.span.last,
            "window_months": self.window_months,
        }
        return table("job", keys | overrides)

    def harvest(
        self, server: Server, store: Path, more_toml: str = "", source: Path | None = None
    ) -> Run:
        """Into a new store. `source` holds another version of the harvester."""
        shutil.rmtree(store, ignore_errors=True)
        config = write_config(store, server.account_toml(), self.job_toml(), more_toml)
        return measure("harvester", "run", config, source=source)

    def give_to(self, contender: str, server: Server, output: Path) -> Run:
        """Runs a module of `benchmarks.contenders`."""
        output.mkdir(exist_ok=True)
        path = output.with_suffix(".json")
        Order(server.access(), PROFILE, self.codes, self._periods(), str(output)).save(path)
        return measure(f"benchmarks.contenders.{contender}", path)

    def _periods(self) -> list[tuple[str, str]]:
        months = self.window_months or 12
        starts = [month_start(self.span.first, n) for n in range(0, self.span.months, months)]
        return [(str(start), str(month_start(start, months) - DAY)) for start in starts]


def write_config(store: Path, *blocks: str) -> Path:
    """Writes the config beside its store."""
    path = store.with_suffix(".toml")
    path.write_text("\n".join([f'output = "{store.name}"', *blocks]), encoding="utf-8")
    return path
