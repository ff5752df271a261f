"""Which folders, keys and days the user asked about."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from difflib import get_close_matches

from harvester.comma_lists import split_codes
from harvester.datasets.measurements import MEDIDA_FINAL
from harvester.datasets.model import Folder
from harvester.datasets.quality import is_hourly
from harvester.datasets.request import KeyKind
from harvester.datasets.settlement import name_in_key, table_of
from harvester.errors import ConfigError
from harvester.periods import ALWAYS, Span, parse_date
from harvester.store.inventory import Inventory
from harvester.store.ledger import JOB_FOLDERS
from harvester.store.reader import StoreReader


@dataclass(frozen=True)
class Selection:
    """Keys and days of a store. An empty field leaves nothing out."""

    points: tuple[str, ...] = ()  # as typed: each is a code, or codes joined by commas
    start: date | None = None
    end: date | None = None
    # From the user's list: for each code, its other columns by their headings.
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)
    table: str = ""  # of a settlement report: SUM001/Q1, or either part if that is enough

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise ConfigError(f"The start, {self.start}, is after the end, {self.end}.")

    @property
    def is_dated(self) -> bool:
        return bool(self.start or self.end)

    @property
    def span(self) -> Span:
        return Span(self.start or ALWAYS.first, self.end or ALWAYS.last)

    def touches(self, month: str) -> bool:
        return self.span.month <= month <= self.span.last_month

    def keys_among(self, known: Collection[str], kind: KeyKind) -> set[str]:
        """The chosen keys, or all of them if none was named. An unknown code is an error."""
        if self.table:
            return replace(self, table="").keys_among(known, kind) & self._keys_of_table(known)
        if not self.points:
            return set(known)
        meanings = _meanings(known, kind)
        return {key for code in self._codes(meanings, kind) for key in meanings[code]}

    def keys_by_folder(
        self, reader: StoreReader, folders: Sequence[Folder]
    ) -> dict[Folder, set[str]]:
        """The named keys of each folder that has any. A code need only be in one of them."""
        meanings = {}
        for folder in folders:
            with reader.inventory(folder) as inventory:
                meanings[folder] = _meanings(inventory.keys, folder.kind)
        kinds = {folder.kind for folder in folders}
        noun = kinds.pop() if len(kinds) == 1 else "codes"
        codes = self._codes(set().union(*meanings.values()), noun)
        found = {f: {k for code in codes for k in of.get(code, ())} for f, of in meanings.items()}
        return {folder: keys for folder, keys in found.items() if keys}

    def _codes(self, known: Collection[str], noun: str) -> list[str]:
        codes = [code for text in self.points for code in split_codes(text.upper(), known)]
        if not codes:
            raise ConfigError("The list of points is empty. Name one, or leave it out for all.")
        for code in codes:
            if code not in known:
                nearest = get_close_matches(code, known, n=1)
                hint = f"Did you mean '{nearest[0]}'?" if nearest else "Check the code."
                raise ConfigError(f"'{code}' is not among the stored {noun}. {hint}")
        return codes

    def _keys_of_table(self, known: Collection[str]) -> set[str]:
        wanted = set(map(name_in_key, self.table.split("/")))
        if keys := {key for key in known if wanted <= set(table_of(key).split("/"))}:
            return keys
        names = ", ".join(sorted(set(map(table_of, known)))) or "none"
        raise ConfigError(f"No stored table is named '{self.table}'. There are: {names}.")

    def keys_in(self, inventory: Inventory) -> list[str]:
        """In order. Codes that are typed as they are stored cost no look at the others."""
        if self.points and not self.table and all(map(inventory.is_wanted, self.points)):
            return sorted(set(self.points))
        return sorted(self.keys_among(inventory.keys, inventory.folder.kind))

    def by_folder(
        self, reader: StoreReader, folders: Sequence[Folder]
    ) -> list[tuple[Folder, "Selection"]]:
        """Each folder's share of the points. A point need only be in one of them."""
        if not self.points or len(folders) == 1:
            return [(folder, self) for folder in folders]
        shares = self.keys_by_folder(reader, folders).items()
        return [(folder, replace(self, points=tuple(sorted(keys)))) for folder, keys in shares]


def day_or_none(name: str, value: object) -> date | None:
    """The argument called `name`, read as a config's dates are."""
    if value is None:
        return None
    try:
        return parse_date(value)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}.") from None


def _meanings(keys: Collection[str], kind: KeyKind) -> dict[str, list[str]]:
    """From each code that a user may type to the keys that it stands for."""
    meanings: dict[str, list[str]] = {}
    for key in keys:
        for name in kind.names_of(key):
            meanings.setdefault(name, []).append(key)
    return meanings


def dense_hourly_folders(reader: StoreReader, name: str | None = None) -> list[Folder]:
    """The folders that should have a measurement for every hour; only `name`, if it is given."""
    folders = reader.folders() if name is None else [reader.folder(name)]
    dense = [folder for folder in folders if is_hourly(folder.dataset) and not folder.sparse]
    if name is not None and not dense:
        raise ConfigError(
            f"'{name}' is not meant to hold a measurement for every hour. Name a folder of "
            "medida_final or medida_consolidada that is not filtered by `status_medida`."
        )
    return dense


def main_hourly_folder(reader: StoreReader, name: str | None = None) -> Folder | None:
    """`name`, or else the one that the jobs want, final measurements before consolidated ones."""

    # A folder that has left the config keeps its wants, since another config may still fill it.
    latest = set().union(*reader.ask_all(lambda ledger: ledger.get_state(JOB_FOLDERS)))

    def preference(folder: Folder) -> tuple[bool, ...]:
        with reader.inventory(folder) as inventory:
            is_final = folder.dataset == MEDIDA_FINAL
            return inventory.wants_any, bool(inventory.keys), is_final, folder.name in latest

    ranks = {folder: preference(folder) for folder in dense_hourly_folders(reader, name)}
    best = [folder for folder, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        raise ConfigError(
            f"Several folders hold {best[0].dataset.name}: {', '.join(f.name for f in best)}. "
            "Choose one with --dataset."
        )
    return next(iter(best), None)
