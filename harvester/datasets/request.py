"""How a dataset declares its service, its keys and its request."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

FilterValue = str | bool | tuple[str, ...]
Parts = tuple[tuple[str, str], ...]  # (field, value) for each part of a key that has several

KEY_SEPARATOR = "_"


def join_key(*parts: str) -> str:
    """The one name of a key with several parts: `1001_VENDEDOR`."""
    return KEY_SEPARATOR.join(part.replace(KEY_SEPARATOR, "-") for part in parts)


@dataclass(frozen=True)
class Service:
    """An endpoint. Each has a quota of its own."""

    path: str
    namespace_version: int

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class KeyKind(StrEnum):
    """What a dataset is asked by. Each value but the last is also a job's key."""

    POINTS = "points"
    METERS = "meters"
    CONTRACTS = "contracts"
    ASSETS = "assets"
    PARCELS = "parcels"
    AGENTS = "agents"
    CNPJS = "cnpjs"
    PROFILES = "profiles"
    EVENTS = "events"
    TABLES = "tables"
    PERIOD = "period"

    def names_of(self, key: str) -> set[str]:
        """What a user may type, in capitals, to mean this key."""
        key = key.upper()
        if self is KeyKind.METERS:  # a meter's code is its point's plus a letter
            return {key, key[:-1]}
        return {key} if self is KeyKind.POINTS else {key, key.partition(KEY_SEPARATOR)[0]}


@dataclass(frozen=True)
class Key:
    """One way to ask for a dataset, and how its rows name what was asked for."""

    kind: KeyKind
    field: str = ""  # holds the key in each record; added where a row lacks it
    echo: str = ""  # where a row must repeat the key, if it has this field at all
    has_siblings: bool = False  # a reply may hold related keys' rows too, which are left to them
    companion: KeyKind | None = None  # sent too, when the key alone is refused
    only: str = ""  # the one key of a dataset that is asked by period alone
    # The job's keys are each asked for once per value of this filter, or per key of this kind.
    per: "Filter | KeyKind | None" = None
    echoed_parts: tuple[str, ...] = ()  # as `echo`, for a key that has several parts
    is_internal: bool = False  # only discovery asks this way, and it can do without the answer

    def is_echoed_by(self, key: str, echoed: str) -> bool:
        key, echoed = key.upper().lstrip("0"), echoed.upper().lstrip("0")
        # A meter's code is its point's plus a letter, and replies may give either.
        return echoed == key or (self.kind is KeyKind.METERS and echoed == key[:-1])


@dataclass(frozen=True)
class Filter:
    """An optional job key that goes into the request."""

    name: str
    meaning: str
    choices: tuple[str, ...] = ()  # empty: any text
    default: FilterValue | None = None
    is_flag: bool = False
    is_relation: bool = False  # several values may be given, and each is tried until one has data
    makes_sparse: bool = False  # it selects some of the hours
    alias: str = ""


@dataclass(frozen=True)
class Selector:
    """A job key that chooses, by their parts, among the keys that a listing reveals."""

    name: str
    meaning: str
    kind: KeyKind
    label: str  # the part that holds a name
    code: str = ""  # the part that holds a code, if that may be given instead
    by_words: bool = False  # some words of the name are enough
    is_required: bool = False


@dataclass(frozen=True)
class Part:
    """One part of a key that has several, by the field that holds it in each record."""

    field: str


class Edge(Enum):
    """An end of the period asked for, or its month."""

    START = auto()
    END = auto()
    MONTH = auto()


@dataclass(frozen=True)
class Put:
    """One leaf of the request, in the order that the service demands.

    The first step of `path` is in the messages' namespace (BM), as is a step marked `bm:`; the
    others are in the objects' (BO). A step marked `*` repeats for each key of a batch. A leaf
    with no value is left out, but with `keep_parent` its parent is still sent.
    """

    path: str
    value: str | KeyKind | Part | Filter | Edge | None
    keep_parent: bool = False
    only_with: str = ""  # left out for a key that lacks this part


def put_period(path: str) -> tuple[Put, Put]:
    return Put(f"{path}/inicio", Edge.START), Put(f"{path}/fim", Edge.END)


def version(default: str | None = None) -> Filter:
    return Filter("versao", "Version of the service; CCEE's newest if not set", default=default)
