"""Validity periods, and the parcels that a request reaches."""

from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from harvester.simulator.clock import civil, civil_end, civil_month
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.market import OPENING, Parcel
from harvester.simulator.markup import Tree
from harvester.simulator.services.operation import Call


class ValidityPeriod(NamedTuple):
    """The period for which a row holds."""

    start: datetime
    end: datetime | None = None  # excluded

    def tree(self) -> Tree:
        return {"inicio": self.start, "fim": self.end}

    def overlaps(self, start: datetime | None, end: datetime | None) -> bool:
        begins_in_time = end is None or self.start < end
        return begins_in_time and (start is None or self.end is None or start < self.end)


class Version(NamedTuple):
    """A parcel during one of its validity periods."""

    parcel: Parcel
    validity: ValidityPeriod

    @property
    def capacity_mw(self) -> float:
        """Grows with the years, so that a parcel's versions differ."""
        return 2 + int(self.parcel.code) % 7 + (self.validity.start.year - OPENING.year) / 4


def civil_period(call: Call) -> tuple[datetime | None, datetime | None]:
    start, end = call.operation.period(call.request)
    start, end = start and civil(start), end and civil_end(end)
    if start and end and end < start:
        raise Refusal(INVALID_PARAMETERS, "O período termina antes de começar")
    return start, end


def asked_period(call: Call) -> tuple[datetime | None, datetime | None]:
    """No period means now. Where a service says so, a lone start names one month."""
    start, end = civil_period(call)
    if start is None and end is None:
        start = end = call.settings.current_time()
    elif start and end is None and call.operation.lone_start_is_a_month:
        start, end = (civil_month(start.year, start.month + later) for later in (0, 1))
    return start, end


def owned_parcels(call: Call, asset: str | None, parcel: str | None) -> list[Parcel]:
    """The asking profile's parcels that match whichever of the two keys are given."""
    relation = call.request.required("tipoRelacionamento/nome", "PROPRIETARIO", "CONCESSIONARIO")
    if asset is None and parcel is None:
        raise Refusal(INVALID_PARAMETERS, "Informe o ativo ou a parcela")
    if relation == "CONCESSIONARIO":  # that is the distributor, whom nobody here represents
        return []
    return matching(call.market.parcels_by_profile[call.request.profile], asset, parcel)


def matching(parcels: Iterable[Parcel], asset: str | None, parcel: str | None) -> list[Parcel]:
    return [it for it in parcels if asset in (None, it.asset.code) and parcel in (None, it.code)]


def versions(call: Call, parcels: Iterable[Parcel]) -> list[Version]:
    start, end = asked_period(call)
    return [
        Version(parcel, validity)
        for parcel in parcels
        for validity in _history(parcel, call.settings.revision)
        if validity.overlaps(start, end)
    ]


def _history(parcel: Parcel, revision: int) -> list[ValidityPeriod]:
    if parcel.history == "several":
        first, second, third = _divided_at(civil_month(2018, 1), civil_month(2022, 7))
        return [first, third] if revision else [first, second, third]
    if parcel.history == "splits" and revision:
        return _divided_at(civil_month(2020, 1 + (revision - 1) % 48))
    return _divided_at()


def _divided_at(*changes: datetime) -> list[ValidityPeriod]:
    starts = [OPENING, *changes]
    return [*(ValidityPeriod(*pair) for pair in pairwise(starts)), ValidityPeriod(starts[-1])]
