"""The check for the optional libraries."""

from collections.abc import Iterator
from contextlib import contextmanager

from harvester.errors import MissingExtraError

_LIBRARIES = ("duckdb", "jinja2", "xlsxwriter")


@contextmanager
def needing_extra() -> Iterator[None]:
    """Turns a failed import of one of the extra's libraries into the line that installs it."""
    try:
        yield
    except ImportError as error:
        if (error.name or "").partition(".")[0] in _LIBRARIES:
            raise MissingExtraError("analysis") from None
        raise
