"""CCEE's operations, each as a request's shape and a function that answers it."""

from collections.abc import Iterable

from harvester.errors import ConfigError
from harvester.simulator.services import (
    agents,
    amounts,
    contracts,
    expressions,
    five_minutes,
    hourly,
    mapped_points,
    parcels,
    plants,
    points,
    prices,
    reports,
)

OPERATIONS = {
    (operation.path, operation.request_element): operation
    for operation in (
        agents.LIST_COMPANIES,
        agents.LIST_PROFILES,
        agents.LIST_REPRESENTATIONS,
        amounts.LIST_AMOUNTS,
        contracts.LIST_CONTRACTS,
        expressions.LIST_EXPRESSIONS,
        five_minutes.LIST_FIVE_MINUTES,
        hourly.LIST_MEASUREMENTS,
        mapped_points.GET_MAPPED_POINT,
        parcels.LIST_ASSETS,
        parcels.LIST_LOADS,
        parcels.LIST_PARCELS,
        parcels.LIST_TOPOLOGY,
        plants.LIST_PLANTS,
        points.GET_POINT,
        points.LIST_POINTS,
        prices.LIST_PRICES,
        reports.LIST_EVENTS,
        reports.LIST_LINES,
        reports.LIST_REPORTS,
    )
}


def check_service_names(names: Iterable[str]) -> None:
    """A misspelt name would otherwise leave its knob without effect."""
    paths = {operation.path for operation in OPERATIONS.values()}
    operations = {operation.name for operation in OPERATIONS.values()}
    known = paths | operations | {path.rpartition("/")[2] for path in paths}
    for name in names:
        if name not in known:
            raise ConfigError(
                f"The simulator has no service {name!r}. "
                f"Use a service's path or one of {', '.join(sorted(operations))}."
            )
