"""Structured events, sent through the standard `harvester` logger.

Nothing global is configured here: a host program decides where events go, and so does the CLI.
"""

import logging
from typing import Any

import structlog
from structlog.typing import EventDict

STANDARD_LOGGER = logging.getLogger("harvester")
STANDARD_LOGGER.addHandler(logging.NullHandler())


def _to_standard_record(_logger: object, _level: str, event: EventDict) -> dict[str, Any]:
    """A readable message for any handler, with the fields kept for those that want them."""
    details = (f"{name}={value}" for name, value in event.items() if name != "event")
    return {"msg": " ".join([event["event"], *details]), "extra": {"fields": event}}


log = structlog.stdlib.BoundLogger(
    STANDARD_LOGGER, [structlog.stdlib.filter_by_level, _to_standard_record], {}
)
