"""The simulator's knobs."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from harvester.errors import ConfigError
from harvester.simulator import clock
from harvester.simulator.faults import FAULT_KINDS, PASSING_FAULT_KINDS, is_fault_kind, is_refusal
from harvester.simulator.market import Market, market_of
from harvester.simulator.seen import Seen

DEFAULT_USERNAME = "simulado"
# Breaks any client that pastes it into XML unescaped, in CDATA, or in the wrong encoding.
DEFAULT_PASSWORD = "s<nha&]]>ação"

_MAX_POINTS = 200_000
_LAST_YEAR = 2100
_BOUNDS = {
    "certificate_days": (-3650, 3650),
    "profiles": (1, 5000),
    "points_per_profile": (1, 10_000),
    "contracts_per_profile": (1, 100),
    "quota_requests": (1, math.inf),
    "quota_seconds": (0.001, math.inf),
    "retry_after_seconds": (0, math.inf),
    "latency_seconds": (0, math.inf),
    "max_days": (1, math.inf),
    "max_rows": (1, math.inf),
    "page_cap": (1, math.inf),
    "page_refused_above": (1, math.inf),
    "revision": (0, math.inf),
    "fault_rate": (0, 1),
    "stall_seconds": (0, math.inf),
    "max_seen": (0, math.inf),
}
_CHOICES = {
    "tls_quirk": ("", "late-certificate", "no-intermediate", "lax-root", "rsa-key-exchange"),
    "quota_refusal": ("2003", "429"),
    "encoding": ("utf-8", "iso-8859-1"),
    "too_long": ("fault", "no-data", "stall"),
    "cut_end": ("tail", "head"),
    "hour_label": ("start", "end"),
    "row_shape": ("plain", "undeclared", "prefixed", "uneven"),
}


@dataclass(kw_only=True, slots=True)
class Settings:
    """All but `tls`, `tls_quirk` and `certificate_days` may change while the simulator runs.

    A service is named by its path, the path's last part, or an operation. A time without an
    offset is -03:00.
    """

    # Access
    tls: bool = True
    tls_quirk: str = ""
    certificate_days: int = 365
    users: Mapping[str, str] = field(default_factory=lambda: {DEFAULT_USERNAME: DEFAULT_PASSWORD})
    unrepresented: Collection[str] = field(default_factory=set)  # profiles of the market
    not_authorised: Collection[str] = field(default_factory=set)  # services
    denied: Collection[str] = field(default_factory=set)  # services
    down: Collection[str] = field(default_factory=set)  # services

    # Quota, for each user and service
    quota_requests: int = 600
    quota_seconds: float = 60
    user_quota_requests: Mapping[str, int] = field(default_factory=dict)
    quota_refusal: str = "2003"
    retry_after_seconds: int | None = None

    # Replies
    latency_seconds: float = 0
    service_latency_seconds: Mapping[str, float] = field(default_factory=dict)
    gzip: bool = False
    encoding: str = "utf-8"
    preamble: str = ""  # sent before `<?xml`
    # By element: text put, unescaped, at the start of the first such element in each chunk
    stray_text: Mapping[str, str] = field(default_factory=dict)

    # The market. Growing it leaves the existing codes and values as they were.
    profiles: int = 3
    points_per_profile: int = 2
    contracts_per_profile: int = 2
    seed: int = 0
    now: datetime | None = None
    revision: int = 0

    # Measurements, by point code
    any_point: bool = False
    two_subtypes: Collection[str] = field(default_factory=set)
    flawless: Collection[str] = field(default_factory=set)  # no hour is missing or doubtful
    begins: Mapping[str, datetime] = field(default_factory=dict)
    absent: Mapping[str, Sequence[tuple[datetime, datetime]]] = field(default_factory=dict)
    hour_label: str = "start"
    optional_fields: bool = False
    row_shape: str = "plain"

    # Limits that CCEE may have but does not publish
    max_days: int | None = None
    too_long: str = "fault"
    max_rows: int | None = None
    cut_end: str = "tail"  # the end that is lost
    page_cap: int | None = None
    page_refused_above: int | None = None
    expression_needs_asset: bool = False
    weeks_cross_years: bool = True  # otherwise no period may, and New Year cuts its week in two
    refused_keys: Mapping[str, str] = field(default_factory=dict)  # key: fault code

    # Faults
    fault_rate: float = 0
    fault_kinds: Sequence[str] = PASSING_FAULT_KINDS
    stall_seconds: float = 10
    script: Callable[[Seen], str | None] | None = None

    # How many of the latest requests `Simulator.requests` keeps
    max_seen: int = 50_000

    def __post_init__(self) -> None:
        self._check_numbers()
        self._check_names()

    def current_time(self) -> datetime:
        return clock.standard(self.now) if self.now else datetime.now(clock.STANDARD)

    def market(self) -> Market:
        return market_of(self.profiles, self.points_per_profile, self.contracts_per_profile)

    def _check_numbers(self) -> None:
        for name, (low, high) in _BOUNDS.items():
            value = getattr(self, name)
            if value is not None and not (low <= value <= high and value < math.inf):
                allowed = f"{low} or more" if high == math.inf else f"from {low} to {high}"
                raise _wrong(name, value, f"a number {allowed}")
        if self.profiles * self.points_per_profile > _MAX_POINTS:
            raise ConfigError(
                f"The simulator's market holds at most {_MAX_POINTS:,} points. "
                "Lower profiles or points_per_profile, or turn on any_point."
            )
        if self.now and not clock.EPOCH.year <= self.now.year <= _LAST_YEAR:
            raise _wrong("now", str(self.now), f"a year from {clock.EPOCH.year} to {_LAST_YEAR}")
        for seconds in self.service_latency_seconds.values():
            if not 0 <= seconds < math.inf:
                raise _wrong("service_latency_seconds", seconds, "a number 0 or more")

    def _check_names(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise _wrong(name, getattr(self, name), " or ".join(map(repr, choices)))
        if not self.users or "" in self.users:
            raise _wrong("users", list(self.users), "one or more names")
        for kind in self.fault_kinds or [""]:
            if not is_fault_kind(kind):
                raise _wrong("fault_kinds", kind, f"a fault code or {', '.join(FAULT_KINDS)}")
        for code in self.refused_keys.values():
            if not is_refusal(code):
                raise _wrong("refused_keys", code, "a fault code such as '3006'")


def _wrong(name: str, value: object, expected: str) -> ConfigError:
    return ConfigError(f"The simulator's {name} cannot be {value!r}. Use {expected}.")
