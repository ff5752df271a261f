"""What a selection lacks: work that failed or is still to do, and files that were skipped."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from harvester.analysis.selection import Selection
from harvester.datasets.model import Folder
from harvester.errors import HarvesterError
from harvester.periods import ALWAYS, Span, parse_month, subtract, union
from harvester.store.freshness import Freshness
from harvester.store.inventory import Inventory
from harvester.store.reader import StoreReader

_NAMED = 5
_ANY_ANSWER = Freshness(None, fresh_after=0)
_TITLES = {
    "en": ("INCOMPLETE", "failed: {}", "not fetched yet: {}", "the last run did not list them all"),
    "pt": ("INCOMPLETO", "com falha: {}", "por baixar: {}", "a última execução não listou todos"),
}


class IncompleteDataWarning(UserWarning):
    """The rows that were read are not all that the jobs want."""


@dataclass(frozen=True)
class Shortfall:
    """Within one selection of one folder. Days are by key, and are either failed or pending."""

    root: Path
    folder: Folder
    failed: dict[str, list[Span]] = field(default_factory=dict)
    pending: dict[str, list[Span]] = field(default_factory=dict)
    is_unplanned: bool = False  # the jobs may want keys that no run has learnt yet
    skipped: list[str] = field(default_factory=list)  # files that no ledger knows

    @property
    def is_complete(self) -> bool:
        return not (self.failed or self.pending or self.is_unplanned)

    def lines(self) -> list[str]:
        """All that a reader should say besides its result."""
        return [*self._lacks(), *skipped_lines(self.root, self.skipped)]

    def title(self, language: str) -> str:
        """For the top of a workbook. Empty if nothing is lacking."""
        word, failed, pending, unplanned = _TITLES[language]
        parts = [
            self.failed and failed.format(some_of(self.failed)),
            self.pending and pending.format(some_of(self.pending)),
            self.is_unplanned and unplanned,
        ]
        return "" if self.is_complete else f"{word} ({'; '.join(str(p) for p in parts if p)})"

    def require_complete(self) -> None:
        if not self.is_complete:
            raise HarvesterError("\n".join(["Nothing was written.", *self._lacks()]))

    def _lacks(self) -> list[str]:
        if self.is_complete:
            return []
        lines = [f"'{self.folder.name}' is incomplete:"]
        for label, work in (("Failed", self.failed), ("Not fetched yet", self.pending)):
            if work:
                named = some_of([_with_days(key, spans) for key, spans in work.items()])
                lines.append(f"  {label}, for {len(work):,} of its {self.folder.kind}: {named}.")
        if self.is_unplanned:
            lines.append(f"  {unplanned_line(self.folder)}")
        return [*lines, f"  Run the harvest again. `harvester status {self.root}` tells more."]


def shortfall_of(reader: StoreReader, folder: Folder, selection: Selection) -> Shortfall:
    with reader.inventory(folder) as inventory:
        keys = sorted(selection.keys_among(inventory.keys, folder.kind))
        span = selection.span
        moving: dict[str, list[Span]] = {}
        for shard in inventory.moving():
            days = parse_month(shard.month) if shard.month else ALWAYS
            moving.setdefault(shard.key, []).append(days)
        failed, pending = {}, {}
        for key in keys:
            history = inventory.history(key, span)
            tried = _within(span, (each.span for each in history.failures))
            done = [*_ANY_ANSWER.trusted(history.fetches), *tried]
            left = [days for wanted in history.wanted for days in subtract(wanted, done)]
            if tried:
                failed[key] = tried
            if to_do := _within(span, [*left, *moving.get(key, ())]):
                pending[key] = to_do
        named = keys if selection.points else None
        unplanned = may_lack_keys(inventory, named)
        skipped = inventory.unknown_files(named, span)
    return Shortfall(reader.layout.root, folder, failed, pending, unplanned, skipped)


def may_lack_keys(inventory: Inventory, named: Iterable[str] | None) -> bool:
    """Keys that the user named are no mystery once the latest pass has planned them."""
    return inventory.is_unplanned and (named is None or not all(map(inventory.is_wanted, named)))


def unplanned_line(folder: Folder) -> str:
    return (
        f"The last run has not listed all the {folder.kind} that the jobs want (it is still "
        "running, was stopped, or its listing failed), so some may be missing altogether."
    )


def skipped_lines(root: Path, files: Collection[str]) -> list[str]:
    if not files:
        return []
    return [
        f"Skipped {len(files):,} file{'s' * (len(files) > 1)} that the store has no record of: "
        f"{some_of(files)}. `harvester verify {root} --repair` keeps genuine files and sets "
        "copies aside."
    ]


def some_of(names: Collection[str]) -> str:
    """`A, B, C, D, E (+12)`, which reads the same in any language."""
    more = len(names) - _NAMED
    return ", ".join(list(names)[:_NAMED]) + (f" (+{more})" if more > 0 else "")


def _within(span: Span, spans: Iterable[Span]) -> list[Span]:
    return union(filter(None, map(span.overlap, spans)))


def _with_days(key: str, spans: list[Span]) -> str:
    if spans == [ALWAYS]:
        return key
    return f"{key} ({spans[0]}{', and later' * (len(spans) > 1)})"
