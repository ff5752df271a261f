"""Which folders, keys and days the user asked about."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from difflib import get_close_matches

from harvester.datasets.measurements import MEDIDA_FINAL
from harvester.datasets.model import Folder
from harvester.datasets.quality import is_hourly
from harvester.datasets.request import KEY_SEPARATOR, KeyKind
from harvester.datasets.settlement import name_in_key, table_of
from harvester.errors import ConfigError
from harvester.periods import ALWAYS, Span, parse_date
from harvester.store.inventory import Inventory
from harvester.store.reader import StoreReader


@dataclass(frozen=True)
class Selection:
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
        return self.span.month <= month <= self.span.last.isoformat()[:7]

    def keys_among(self, known: Collection[str], kind: KeyKind) -> set[str]:
        """The chosen keys, or all of them if none was named. An unknown code is an error."""
        if self.table:
            return replace(self, table="").keys_among(known, kind) & self._keys_of_table(known)
        if not self.points:
            return set(known)
        meanings: dict[str, list[str]] = {}
        for key in known:
            meanings.setdefault(key.upper(), []).append(key)
            if kind is KeyKind.METERS:  # a meter's code is its point's plus a letter
                meanings.setdefault(key.upper()[:-1], []).append(key)
            elif kind is not KeyKind.POINTS and KEY_SEPARATOR in key:  # as in 1001_VENDEDOR
                meanings.setdefault(key.partition(KEY_SEPARATOR)[0], []).append(key)
        codes = [code for text in self.points for code in _split(text.upper(), meanings)]
        if not codes:
            raise ConfigError("The list of points is empty. Name one, or leave it out for all.")
        for code in codes:
            if code not in meanings:
                nearest = get_close_matches(code, meanings, n=1)
                hint = f"Did you mean '{nearest[0]}'?" if nearest else "Check the code."
                raise ConfigError(f"'{code}' is not among the stored {kind}. {hint}")
        return {key for code in codes for key in meanings[code]}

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
        known = {}
        for folder in folders:
            with reader.inventory(folder) as inventory:
                known[folder] = set(inventory.keys)
        chosen = self.keys_among(set().union(*known.values()), KeyKind.POINTS)
        shares = ((folder, tuple(sorted(chosen & keys))) for folder, keys in known.items())
        return [(folder, replace(self, points=points)) for folder, points in shares if points]


def day_or_none(name: str, value: object) -> date | None:
    """The argument called `name`, read as a config's dates are."""
    if value is None:
        return None
    try:
        return parse_date(value)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}.") from None


def _split(text: str, known: Collection[str]) -> Iterator[str]:
    """Cuts at commas, except those inside a known code: `AB13,8KV01` is one point."""
    pieces = text.split(",")
    most_pieces = 1 + max((code.count(",") for code in known), default=0) if "," in text else 1
    while pieces:
        joined = (",".join(pieces[:count]).strip() for count in range(most_pieces, 1, -1))
        code = next((code for code in joined if code in known), pieces[0].strip())
        del pieces[: code.count(",") + 1]
        if code:
            yield code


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

    def preference(folder: Folder) -> tuple[bool, bool, bool]:
        with reader.inventory(folder) as inventory:
            return inventory.wants_any, bool(inventory.keys), folder.dataset == MEDIDA_FINAL

    ranks = {folder: preference(folder) for folder in dense_hourly_folders(reader, name)}
    best = [folder for folder, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        raise ConfigError(
            f"Several folders hold {best[0].dataset.name}: {', '.join(f.name for f in best)}. "
            "Choose one with --dataset."
        )
    return next(iter(best), None)
