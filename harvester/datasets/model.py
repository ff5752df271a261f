"""A dataset's declaration, and a dataset as one folder of a store holds it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

from harvester.datasets.fields import Field, FieldType, code, time
from harvester.datasets.request import (
    Filter,
    FilterValue,
    Key,
    KeyKind,
    Parts,
    Put,
    Selector,
    Service,
    version,
)
from harvester.datasets.timing import Series, Validity
from harvester.periods import Span
from harvester.records import INTERVAL_START, PROFILE, Record


class Found(NamedTuple):
    """A key that a record of another dataset reveals."""

    kind: KeyKind
    code: str
    ask_as: tuple[str, ...] = ()  # the profiles that should ask for it, best first
    relations: tuple[tuple[str, str], ...] = ()  # (profile, its relation to the key)
    companion: str | None = None
    parts: Parts = ()
    is_shared: bool = False  # its rows are the same for all of a job's keys, so it is asked once
    span: Span | None = None  # the month in which a monthly listing showed it


class Items(NamedTuple):
    """A list whose items become rows of their own in the flat shape."""

    field: str
    identity: tuple[str, ...] = ()  # flat columns that tell apart one key's (and interval's) items
    prefix: str = ""  # for the items' columns


@dataclass(frozen=True, eq=False)
class Dataset:
    """One kind of CCEE's data: how it is asked for, read and stored."""

    name: str
    summary: str
    service: Service
    operation: str
    keys: tuple[Key, ...]  # a job is asked by one of these
    request: tuple[Put, ...]
    rows: str  # the rows' path below the response element
    fields: tuple[Field, ...]
    timing: Series | Validity
    identity: tuple[str, ...] = ()  # fields that tell apart rows of one key (and one interval)
    flat: Items | None = None
    request_suffix: str = "Request"
    version: Filter = field(default_factory=version)
    paged: bool = True
    keys_a_request: int = 1
    parts: tuple[Field, ...] = ()  # of its key, which are added to its records
    selectors: tuple[Selector, ...] = ()
    needs_start: bool = False  # every month since 2000 would be too much to ask for
    current_by_default: bool = False  # a job with no dates asks for what is in force
    may_repeat: bool = False  # equal rows on two pages are no sign of a fault
    tabular: bool = False  # a reply holds a table, and each of its lines is a row
    in_pilot: bool = True
    reply_is_published: bool = True  # otherwise its fields are inferred from working clients
    reveals: tuple[KeyKind, ...] = ()  # kinds for which `"all"` reads this dataset...
    find: Callable[[Sequence[Record]], Iterable[Found]] | None = None  # ...and how

    # Compared by name, so that a copy sent to another process is the same dataset.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def series(self) -> Series | None:
        return self.timing if isinstance(self.timing, Series) else None

    @cached_property
    def filters(self) -> tuple[Filter, ...]:
        values = (*(key.per for key in self.keys), *(put.value for put in self.request))
        return (*(value for value in values if isinstance(value, Filter)), self.version)

    @cached_property
    def record_fields(self) -> tuple[Field, ...]:
        """Every declared field of a stored record, in order: the added ones, then CCEE's."""
        added = [code(PROFILE, "Profile that asked")]
        if self.series:
            added.insert(0, time(INTERVAL_START, "True start of the interval"))
        return (*added, *self.parts, *self.fields)

    @cached_property
    def time_fields(self) -> frozenset[str]:
        return frozenset(each.name for each in self.record_fields if each.type is FieldType.TIME)

    def key(self, kind: KeyKind) -> Key:
        return next(key for key in self.keys if key.kind is kind)


@dataclass(frozen=True)
class Folder:
    """A dataset narrowed by filters. Jobs may share a folder only if they agree on all of this."""

    name: str
    dataset: Dataset
    kind: KeyKind
    filters: tuple[tuple[str, FilterValue], ...] = ()
    hour_label: str = "start"

    @classmethod
    def plain(cls, dataset: Dataset) -> "Folder":
        """The dataset under its own name, with its default filters."""
        defaults = ((f.name, f.default) for f in dataset.filters if f.default is not None)
        return cls(dataset.name, dataset, dataset.keys[0].kind, tuple(sorted(defaults)))

    @property
    def key(self) -> Key:
        return self.dataset.key(self.kind)

    @cached_property
    def sparse(self) -> bool:
        series, chosen = self.dataset.series, dict(self.filters)
        narrowed = any(f.makes_sparse and f.name in chosen for f in self.dataset.filters)
        return series is not None and (series.sparse or narrowed)

    @property
    def label_offset(self) -> timedelta:
        """How long after an interval's start the time that CCEE labels it with comes."""
        series = self.dataset.series
        if series and (series.label_is_end or self.hour_label == "end"):
            return series.step
        return timedelta(0)

    def describe(self) -> dict[str, object]:
        """What the folder remembers, as plain JSON values."""
        filters = {name: list(v) if isinstance(v, tuple) else v for name, v in self.filters}
        return {
            "dataset": self.dataset.name,
            "asked_by": self.kind.value,
            "hour_label": self.hour_label,
            "filters": filters,
        }
