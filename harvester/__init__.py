"""Harvests CCEE's SOAP services into NDJSON. The names listed here are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from harvester.errors import (
    ConfigError,
    DiskError,
    HarvesterError,
    IncompleteDataWarning,
    LoadError,
    StoreError,
)

if TYPE_CHECKING:
    from harvester.api import (
        IncompleteError,
        Summary,
        fetch,
        harvest,
        harvest_async,
        load,
        relation,
        stream,
        stream_async,
        totals,
    )

__all__ = [
    "ConfigError",
    "DiskError",
    "HarvesterError",
    "IncompleteDataWarning",
    "IncompleteError",
    "LoadError",
    "StoreError",
    "Summary",
    "fetch",
    "harvest",
    "harvest_async",
    "load",
    "relation",
    "stream",
    "stream_async",
    "totals",
]


def __getattr__(name: str) -> object:
    # The engine loads on first use, so that `harvester --help` appears at once.
    if name in __all__:
        return getattr(import_module("harvester.api"), name)
    raise AttributeError(f"module 'harvester' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
