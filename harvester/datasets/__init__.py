"""Every dataset, declared once. No I/O happens here."""

from harvester.datasets import (
    agents,
    contracts,
    measurements,
    modelling,
    parcels,
    points,
    prices,
    settlement,
)
from harvester.datasets.model import Dataset
from harvester.datasets.request import KeyKind

DATASETS: dict[str, Dataset] = {
    dataset.name: dataset
    for module in (measurements, contracts, parcels, modelling, points, agents, prices, settlement)
    for dataset in module.DATASETS
}

# The dataset that lists each kind of key, for jobs that ask for "all". The first declared wins.
LISTED_BY: dict[KeyKind, Dataset] = {
    kind: dataset for dataset in reversed(DATASETS.values()) for kind in dataset.reveals
}
