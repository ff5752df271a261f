"""What changed after it was first stored: records that CCEE revised, and hours that came late.

The rule: a month's total at some moment, plus its net change since that moment, is its total now.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path

from harvester.analysis.revisions.history import (
    Arrival,
    NetChange,
    Revision,
    arrivals_of,
    net_changes,
    revisions_of,
)
from harvester.analysis.selection import Selection, day_or_none
from harvester.clock import Clock
from harvester.datasets.model import Folder
from harvester.errors import ConfigError
from harvester.periods import BRASILIA
from harvester.store.changes import key_of
from harvester.store.checksums import matches
from harvester.store.freshness import CLOCK_SLACK_SECONDS
from harvester.store.layout import MONTH_PREFIX, ShardId, trees_of
from harvester.store.ledger import LAST_LOSS
from harvester.store.reader import StoreReader

__all__ = ["Arrival", "NetChange", "Revision", "arrivals_of", "net_changes", "revisions_of"]


@dataclass
class Revisions:
    """What `harvester revisions --json` prints."""

    totals: list[NetChange] = field(default_factory=list)
    changes: list[Revision] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # why the figures may not be the whole story


def find_revisions(
    root: Path,
    selection: Selection,
    *,
    folder: str | None = None,
    since: datetime | None = None,
    details: bool = True,
    now: float | None = None,
) -> Revisions:
    """The selection chooses whole months. Without `details`, only the totals are kept."""
    reader, found = StoreReader(root), Revisions()
    future = datetime.fromtimestamp((now or Clock().now()) + CLOCK_SLACK_SECONDS, BRASILIA)
    folders = [reader.folder(folder)] if folder else reader.folders()
    if selection.is_dated and not folder:
        folders = [each for each in folders if each.dataset.series]
    chosen = selection.keys_by_folder(reader, folders) if selection.points else None
    for each in chosen or folders:
        files = _Files(reader, each, selection, chosen[each] if chosen else None)
        is_misdated = False
        for changes in files.changes(since):
            is_misdated |= any(change.counts_since(future) for change in changes if since)
            found.totals += net_changes(changes)
            if details:
                found.changes += (one for one in changes if isinstance(one, Revision))
                found.arrivals += (one for one in changes if isinstance(one, Arrival))
        found.notes += files.notes(since)
        if is_misdated:
            found.notes.append(
                f"{each.name}: some changes are dated in the future, by a run whose clock was "
                "wrong. They are counted here, but may have been seen earlier."
            )
    return found


def revisions_by_shard(reader: StoreReader, folder: Folder) -> Iterator[list[Revision | Arrival]]:
    """All that CCEE has changed in each shard; the shards by key and month."""
    return _Files(reader, folder, Selection(), None).changes(None)


def parse_since(text: str) -> datetime:
    """A day, from its start, or a day and a time. With no offset, it is Brasília's."""
    day, _, clock = text.strip().replace("T", " ").partition(" ")
    first = day_or_none("--since", day)
    assert first
    try:
        moment = datetime.combine(first, time.fromisoformat(clock.strip() or "00:00"))
    except ValueError:
        raise ConfigError(f"--since: '{clock}' is not a time. Write it as 09:30.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=BRASILIA)


class _Files:
    """One folder's files of changes, within a selection."""

    def __init__(
        self, reader: StoreReader, folder: Folder, selection: Selection, keys: set[str] | None
    ) -> None:
        self._reader = reader
        self._folder = folder
        self._selection = selection
        self._keys = keys
        self._trees = trees_of(folder.name)[1:]
        self._on_disk = sorted(filter(self._is_chosen, self._listed()))

    def _listed(self) -> Iterator[ShardId]:
        layout = self._reader.layout
        for tree in self._trees:
            paths = (layout.root / tree).glob(f"{MONTH_PREFIX}*")
            months = filter(self._selection.touches, (p.name.partition("=")[2] for p in paths))
            chosen = [f"{tree}/{MONTH_PREFIX}{month}" for month in months]
            for directory in chosen if self._folder.dataset.series else [tree]:
                yield from filter(None, map(layout.shard_at, layout.files(directory)))

    def _is_chosen(self, file: ShardId) -> bool:
        is_in_period = not file.month or self._selection.touches(file.month)
        return is_in_period and (self._keys is None or file.key in self._keys)

    def changes(self, since: datetime | None) -> Iterator[list[Revision | Arrival]]:
        for shard in sorted({file.data for file in self._on_disk}):
            revisions = revisions_of(self._reader, self._folder, shard)
            every: list[Revision | Arrival] = [*revisions, *arrivals_of(self._reader, shard)]
            if changes := [change for change in every if change.counts_since(since)]:
                yield changes

    def notes(self, since: datetime | None) -> Iterator[str]:
        reader, name, layout = self._reader, self._folder.name, self._reader.layout
        recorded = {
            file: checksum
            for account in layout.accounts()
            for tree in self._trees
            for file, checksum in reader.checksums(account, tree).items()
            if self._is_chosen(file)
        }
        if wrong := [f for f, known in recorded.items() if not matches(layout.path(f), known)]:
            yield (
                f"{name}: changes may be lacking. {len(wrong):,} of their files, such as "
                f"{layout.relative(wrong[0])}, are missing, altered or being updated."
            )
        for file in (file for file in self._on_disk if file not in recorded):
            if file.key not in map(key_of, layout.salvage(layout.path(file).read_bytes())):
                yield f"{name}: skipped {layout.relative(file)}, which is a stray copy."
        losses = reader.ask_all(lambda ledger: ledger.get_state(LAST_LOSS + name))
        if losses and (since is None or max(losses) >= since.timestamp()):
            yield (
                f"{name}: changes may be lacking. Files were found lost or altered on "
                f"{datetime.fromtimestamp(max(losses), BRASILIA):%Y-%m-%d}, and what CCEE had "
                "changed in them could not be compared."
            )
