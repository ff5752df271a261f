"""What a selection lacks: work that failed or is still to do, and files that were skipped."""

import math
import time
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from harvester.analysis.selection import Selection
from harvester.analysis.words import abridged, words_in
from harvester.datasets.model import Folder
from harvester.errors import HarvesterError
from harvester.periods import ALWAYS, DAY, Span, between, day_of, subtract, union
from harvester.store.freshness import Freshness
from harvester.store.inventory import Inventory
from harvester.store.model import History
from harvester.store.reader import StoreReader
from harvester.wording import counted, some_of

_ANY_ANSWER = Freshness(None, fresh_after=1)  # one dated by a wrong clock has its time set to 0
_AFTER_THE_DAY = Freshness(0, fresh_after=math.inf)


@dataclass(frozen=True)
class Shortfall:
    """Within one selection of one folder. Days are by key, and are either failed or pending."""

    root: Path
    folder: Folder
    is_unplanned: bool  # the jobs may want keys that no run has learnt yet
    skipped: list[str]  # files that no ledger knows
    failed: dict[str, list[Span]] = field(default_factory=dict)
    pending: dict[str, list[Span]] = field(default_factory=dict)

    @property
    def is_complete(self) -> bool:
        return not (self.failed or self.pending or self.is_unplanned)

    def lines(self) -> list[str]:
        """All that a reader should say besides its result."""
        return [*self._lacks(), *self.skipped_lines()]

    def title(self, language: str) -> str:
        """For the top of a workbook. Empty if nothing is lacking."""
        words = words_in(language)["incomplete"]
        work = {"failed": self.failed, "pending": self.pending}
        parts = [words[name].format(abridged(keys)) for name, keys in work.items() if keys]
        if self.is_unplanned:
            parts.append(words["unplanned"])
        return f"{words['title']} ({'; '.join(parts)})" if parts else ""

    def require_complete(self) -> None:
        if not self.is_complete:
            raise HarvesterError("\n".join(["Nothing was written.", *self._lacks()]))

    def _lacks(self) -> list[str]:
        if self.is_complete:
            return []
        lines, kind = [f"'{self.folder.name}' is incomplete:"], self.folder.kind
        for label, work in (("Failed", self.failed), ("Not fetched yet", self.pending)):
            if work:
                count = f", for {len(work):,} of its {kind}" if self.folder.key.field else ""
                lines.append(f"  {label}{count}{_dates_of(work)}: {some_of(work)}.")
        if self.is_unplanned:
            lines.append(
                f"  The last run has not listed all the {kind} that the jobs want (it is running, "
                "was stopped, or its listing failed), so some may be missing altogether."
            )
        return [*lines, f"  Run the harvest again. `harvester status {self.root}` tells more."]

    def skipped_lines(self) -> list[str]:
        if not self.skipped:
            return []
        return [
            f"Skipped {counted(len(self.skipped), 'file')} that the store has no record of: "
            f"{some_of(self.skipped)}. `harvester verify {self.root} --repair` keeps genuine "
            "files and sets copies aside."
        ]


def shortfall_of(
    reader: StoreReader, folder: Folder, selection: Selection, now: float | None = None
) -> Shortfall:
    found, span = blind_spots(reader, folder, selection), selection.span
    today = day_of(time.time() if now is None else now)
    with reader.inventory(folder) as inventory:
        moving = _days_moving(inventory)
        for key in selection.keys_in(inventory):
            history = inventory.history(key, span)
            tried = union(span.clip(each.span for each in history.failures))
            done = [*_answered(folder, history, today), *tried]
            left = [days for wanted in history.wanted for days in subtract(wanted, done)]
            if selection.end and folder.dataset.series and _follows_the_calendar(history):
                since = between(max(each.last for each in history.wanted) + DAY, today - DAY)
                left += subtract(since, done) if since else ()
            if tried:
                found.failed[key] = tried
            if to_do := union(span.clip([*left, *moving.get(key, ())])):
                found.pending[key] = to_do
    return found


def blind_spots(reader: StoreReader, folder: Folder, selection: Selection) -> Shortfall:
    """The part that no point's own hours can show: keys not listed yet, and skipped files."""
    with reader.inventory(folder) as inventory:
        named = selection.keys_in(inventory) if selection.points else None
        # Keys that the user named are no mystery once the latest pass has planned them.
        are_planned = named is not None and all(map(inventory.is_wanted, named))
        skipped = inventory.unknown_files(named, selection.span)
        is_unplanned = inventory.is_unplanned and not are_planned
    return Shortfall(reader.layout.root, folder, is_unplanned, skipped)


def _answered(folder: Folder, history: History, today: date) -> list[Span]:
    """A day's measurements count as answered only if it was over, or still is not."""
    answered = _ANY_ANSWER.trusted(history.fetches)
    if not ((series := folder.dataset.series) and series.measured):
        return answered
    under_way = Span(today, ALWAYS.last).clip(answered)
    return [*_AFTER_THE_DAY.trusted(history.fetches), *under_way]


def _follows_the_calendar(history: History) -> bool:
    """The jobs wanted all the days there were, so they will want those that have passed since."""
    if not (history.wanted and history.fetches):
        return False
    return max(span.last for span in history.wanted) >= day_of(history.fetches[-1].fetched_at) - DAY


def _days_moving(inventory: Inventory) -> dict[str, list[Span]]:
    days: dict[str, list[Span]] = {}
    for shard in inventory.moving():
        days.setdefault(shard.key, []).append(shard.span)
    return days


def _dates_of(work: dict[str, list[Span]]) -> str:
    days = [day for spans in work.values() for span in spans for day in span]
    return "" if (whole := Span(min(days), max(days))) == ALWAYS else f", within {whole}"
