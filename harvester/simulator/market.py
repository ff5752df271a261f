"""An invented market: a retailer, the agents it represents, and what they own.

Everything follows from a position (which profile, which of its points), never from the market's
size, so a market can grow under a running client.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Literal

from harvester.simulator.clock import civil_month

Source = Literal["load", "solar", "wind"]
History = Literal["several", "splits", "steady"]

CONNECTING = "AGENTE_CONECTANTE"
CONNECTED = "AGENTE_CONECTADO"
METERING = "AGENTE_MEDICAO"
WIRE_USER = "AGENTE_USO_FIO"

OPENING, CLOSING = civil_month(2015, 1), civil_month(2036, 1)

_SOURCES: tuple[Source, ...] = ("load", "solar", "load", "wind")
_HISTORIES: tuple[History, ...] = ("several", "splits", "steady")
_ASSET_NAMES = {"load": "FÁBRICA", "solar": "UFV CHAPADÃO", "wind": "EOL VENTANIA"}


@dataclass(frozen=True, slots=True)
class Agent:
    """A company, with its profiles."""

    code: str
    name: str
    category: tuple[str, str]  # the class's code and description
    profiles: tuple[str, ...]

    @property
    def profile(self) -> str:
        return self.profiles[0]

    @property
    def cnpj(self) -> str:
        return f"{self.code:0>8}000100"


@dataclass(frozen=True, slots=True)
class Point:
    """A metering point, and the profiles that are related to it."""

    code: str
    profile: str  # the one to ask with
    source: Source
    serial: int
    relations: Mapping[str, str]  # relation: profile

    @property
    def meters(self) -> tuple[str, str]:
        return f"{self.code}P", f"{self.code}R"

    def relations_of(self, profile: str) -> set[str]:
        return {relation for relation, holder in self.relations.items() if holder == profile}


@dataclass(frozen=True, slots=True)
class Asset:
    """A plant or a load, with the points that measure it."""

    code: str  # what CCEE calls its number
    profile: str
    name: str
    source: Source
    points: tuple[Point, ...]

    @property
    def is_plant(self) -> bool:
        return self.source != "load"


@dataclass(frozen=True, slots=True)
class Parcel:
    """A profile's share of an asset."""

    code: str
    profile: str
    asset: Asset
    history: History


@dataclass(frozen=True, slots=True)
class Contract:
    """Energy that one profile buys from another, for whole months."""

    code: str
    profile: str  # the buyer's
    seller: str
    is_monthly: bool = False  # its average amount is set month by month, not by quarter
    is_regulated: bool = False
    start: datetime = OPENING
    end: datetime = CLOSING  # excluded

    @property
    def sides(self) -> dict[str, str]:
        return {"VENDEDOR": self.seller, "COMPRADOR": self.profile}


DISTRIBUTOR = Agent("69001", "DISTRIBUIÇÃO SIMULADA S.A.", ("5", "Distribuidor"), ("77",))
LANDLORD = Agent("69002", "CONDOMÍNIO SIMULADO LTDA", ("12", "Consumidor Especial"), ("88",))
GENERATOR = Agent("69003", "GERAÇÃO SIMULADA S.A.", ("1", "Gerador"), ("99",))


class Market:
    """`profiles` and `agents` start with the account's own and hold only represented ones."""

    def __init__(self, profiles: int, points_per_profile: int, contracts_per_profile: int) -> None:
        self.profiles = [str(1001 + row) for row in range(profiles)]
        self.own_profile = self.profiles[0]
        self.agents = list(_agents(self.profiles))
        self.points: list[Point] = []
        self.assets: list[Asset] = []
        self.parcels: list[Parcel] = []
        self.contracts: list[Contract] = []  # each profile's standing purchases
        self.other_contracts: list[Contract] = []
        for row, profile in enumerate(self.profiles):
            points = [self._point(row, column) for column in range(points_per_profile)]
            assets = list(_assets(points))
            self.points += points
            self.assets += assets
            self.parcels += (parcel for asset in assets for parcel in _parcels(asset, row))
            seller = self.own_profile if row else GENERATOR.profile
            self.contracts += (
                Contract(str(700_001 + _serial(row, column)), profile, seller, column % 2 == 1)
                for column in range(contracts_per_profile)
            )
            self.other_contracts += _other_contracts(profile, row)
        self._index()

    def _point(self, row: int, column: int) -> Point:
        owner, retailer, distributor = self.profiles[row], self.own_profile, DISTRIBUTOR.profile
        arrangements = (
            {METERING: owner, CONNECTING: owner},
            # Listed by the retailer too, which may not read its measurements.
            {METERING: distributor, CONNECTING: owner, WIRE_USER: retailer},
            # Listed by the retailer too, which may.
            {METERING: retailer, CONNECTING: owner},
            # The connecting agent is not represented, so only the metering agent can ask.
            {METERING: owner, CONNECTING: LANDLORD.profile},
        )
        position = 2 * row + column
        is_awkward = position % 3 == 2
        return Point(
            code=f"SIM{row:03}/13,8.{column:02}" if is_awkward else f"SIM{row:03}ENTR{column:03}",
            profile=owner,
            source=_SOURCES[(row + column) % len(_SOURCES)],
            serial=_serial(row, column),
            relations={CONNECTED: distributor, **arrangements[position % len(arrangements)]},
        )

    def _index(self) -> None:
        everyone = [*self.agents, DISTRIBUTOR, LANDLORD, GENERATOR]
        self.agent_by_profile = {code: agent for agent in everyone for code in agent.profiles}
        self.point_by_code = {point.code: point for point in self.points}
        self.contract_by_code = {it.code: it for it in self.contracts + self.other_contracts}
        self.contracts_by_profile: defaultdict[str, list[Contract]] = defaultdict(list)
        self.points_by_profile: defaultdict[str, list[Point]] = defaultdict(list)
        self.parcels_by_profile: defaultdict[str, list[Parcel]] = defaultdict(list)
        for point in self.points:
            for profile in set(point.relations.values()):
                self.points_by_profile[profile].append(point)
        for contract in self.contract_by_code.values():
            for profile in contract.sides.values():
                self.contracts_by_profile[profile].append(contract)
        for parcel in self.parcels:
            self.parcels_by_profile[parcel.profile].append(parcel)


@lru_cache(maxsize=4)
def market_of(profiles: int, points_per_profile: int, contracts_per_profile: int) -> Market:
    return Market(profiles, points_per_profile, contracts_per_profile)


def _agents(profiles: list[str]) -> Iterator[Agent]:
    yield Agent("70001", "VAREJISTA SIMULADA S.A.", ("2", "Comercializador"), (profiles[0],))
    # The first client has two profiles; the others have one each.
    groups = [tuple(profiles[1:3]), *((profile,) for profile in profiles[3:])]
    for number, group in enumerate(filter(None, groups), 1):
        name = f"INDÚSTRIA & COMÉRCIO {number:03} LTDA"
        yield Agent(str(70_001 + number), name, ("12", "Consumidor Especial"), group)


def _other_contracts(profile: str, row: int) -> Iterator[Contract]:
    """A short sale that has ended, a purchase that is yet to begin, and a regulated one."""
    sale, future, regulated = (str(600_001 + 3 * row + offset) for offset in range(3))
    first, beyond = civil_month(2024, 2), civil_month(2024, 4)
    yield Contract(sale, DISTRIBUTOR.profile, profile, start=first, end=beyond)
    yield Contract(future, profile, GENERATOR.profile, start=civil_month(2035, 1))
    yield Contract(regulated, profile, GENERATOR.profile, row % 2 == 1, is_regulated=True)


def _assets(points: list[Point]) -> Iterator[Asset]:
    """A profile's points of one source, in pairs."""
    for source in dict.fromkeys(point.source for point in points):
        alike = [point for point in points if point.source == source]
        for index in range(0, len(alike), 2):
            first = alike[index]
            # Spaced by three, to leave the codes in between for the asset's parcels.
            number = str(30_000 + 3 * first.serial)
            name = f"{_ASSET_NAMES[source]} {number}"
            yield Asset(number, first.profile, name, source, tuple(alike[index : index + 2]))


def _parcels(asset: Asset, row: int) -> Iterator[Parcel]:
    for offset in (1, 2) if asset.source == "wind" else (1,):
        code = str(int(asset.code) + offset)
        yield Parcel(code, asset.profile, asset, _HISTORIES[row % len(_HISTORIES)])


def _serial(row: int, column: int) -> int:
    """Cantor's pairing: one small number for each position, whatever the market's size."""
    return (row + column) * (row + column + 1) // 2 + column
