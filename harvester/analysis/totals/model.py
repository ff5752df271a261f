"""A row of totals, and what is asked for."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TypeVar

from harvester.analysis.selection import Selection
from harvester.datasets.model import Folder
from harvester.errors import ConfigError
from harvester.periods import Span, parse_date, parse_month
from harvester.store.ledger import SETTLE_DAYS
from harvester.store.reader import StoreReader

Choice = TypeVar("Choice", bound=StrEnum)


class By(StrEnum):
    """Whose energy a row holds."""

    POINT = "point"
    CLIENT = "client"


class Per(StrEnum):
    """How long a row's period is."""

    MONTH = "month"
    DAY = "day"


def choice(options: type[Choice], typed: str, argument: str) -> Choice:
    try:
        return options(typed.lower())
    except ValueError:
        raise ConfigError(f"{argument} is {' or '.join(options)}, not '{typed}'.") from None


@dataclass(frozen=True)
class Question:
    """What to total."""

    reader: StoreReader
    folder: Folder
    selection: Selection
    per: Per
    sub_tipo: str
    now: float

    @cached_property
    def settle_days(self) -> int | None:
        """As the latest harvest was configured. None if the store has no ledger."""
        return max(self.reader.ask_all(lambda ledger: ledger.get_state(SETTLE_DAYS)), default=None)

    def days_of(self, period: str) -> Span:
        """Those that a row stands for: all of its period, unless dates were chosen within it."""
        if self.per is Per.DAY:
            return Span(day := parse_date(period), day)
        whole = parse_month(period)
        return whole.overlap(self.selection.span) or whole


@dataclass(slots=True)
class Total:
    """One point's energy in one period. The fields are the keys of `totals --json`."""

    folder: str
    point: str | None
    period: str
    sub_tipo: str
    profile: str | None
    name: str | None
    cnpj: str | None
    labels: dict[str, str]
    consumption_kwh: float | None
    generation_kwh: float | None
    peak_kw: float | None
    complete: bool
    provisional: bool
    hours: dict[str, int]


@dataclass(slots=True)
class ClientTotal(Total):
    """Several points' energy. Its `point` is None."""

    points: list[str] = field(default_factory=list)
