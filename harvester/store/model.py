"""What crosses the store's edge: results on their way in, and what it knows of a key."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from harvester.datasets.model import Folder
from harvester.failures import Failure
from harvester.periods import Span, subtract
from harvester.records import PROFILE, Block
from harvester.store.freshness import Fetch
from harvester.store.layout import ShardId


class Terms(NamedTuple):
    """When a pass began, and how long its answers hold."""

    began_at: float = math.inf
    settle_days: int = 0
    recheck_days: float | None = None


@dataclass(frozen=True)
class Fetched:
    """CCEE's whole answer for one key and span. No blocks means no data."""

    folder: Folder
    key: str
    span: Span
    blocks: Sequence[Block]
    fetched_at: float
    transaction_id: str | None = None
    profiles: Sequence[str] = ()  # all that were asked
    blank: Sequence[Span] = ()  # days of a series for which none of them had rows

    def pieces(self) -> Iterator[tuple[ShardId, Span]]:
        if self.folder.dataset.series:
            for month in self.span.by_month():
                yield ShardId(self.folder.name, self.key, month.month), month
        else:
            yield ShardId(self.folder.name, self.key, ""), self.span

    def fetches(self, span: Span, dated: float) -> Iterator[Fetch]:
        """The ledger's entries for some of its days: those with rows, and those without."""
        blank = span.clip(self.blank) if self.blocks else [span]
        for days in subtract(span, blank):
            yield Fetch.of(days, dated, self.blocks[0].column(PROFILE)[:1], has_rows=True)
        for days in blank:
            yield Fetch.of(days, dated, self.profiles, has_rows=False)


class FailedFetch(NamedTuple):
    """Days of one key that could not be fetched."""

    folder: str
    key: str
    span: Span
    profile: str
    failure: Failure
    failed_at: float
    streak: int = 0


@dataclass
class Saved:
    """What storing one answer did."""

    rows: int = 0
    shards_written: int = 0
    empty: int = 0  # shards' worth of data that CCEE does not have
    revisions: int = 0
    lost: list[Span] = field(default_factory=list)  # days to fetch again: their shard was damaged


class History(NamedTuple):
    """What a ledger knows of one key."""

    fetches: list[Fetch]
    failures: list[FailedFetch]
    wanted: list[Span]
    doubted: Sequence[Span] = ()  # days with stored rows that the latest answer lacked
    former_profiles: Sequence[str] = ()  # they have had the key, whatever `fetches` say

    def without(self, months: Collection[str]) -> "History":
        """As if those shards had never been fetched. A registry's has no month."""
        if not months:
            return self
        kept = [] if "" in months else [f for f in self.fetches if f.span.month not in months]
        return self._replace(fetches=kept)

    @property
    def last_profile(self) -> str | None:
        """The profile that got the newest rows."""
        return next((each.profiles for each in reversed(self.fetches) if each.has_rows), None)


class KeyState(NamedTuple):
    """Which account stores a key, and what this account's ledger knows of it."""

    owner: str
    history: History
