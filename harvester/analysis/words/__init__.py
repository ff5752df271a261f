"""What the report and the workbooks say, in each language."""

from collections.abc import Collection
from functools import cache
from importlib import resources
from tomllib import loads
from typing import Any

_NAMED = 5


@cache
def words_in(language: str) -> dict[str, Any]:
    return loads(resources.files(__package__).joinpath(f"{language}.toml").read_text("utf-8"))


def abridged(names: Collection[str]) -> str:
    """`A, B, C, D, E (+12)`, which reads the same in any language."""
    more = len(names) - _NAMED
    return ", ".join(list(names)[:_NAMED]) + (f" (+{more})" if more > 0 else "")
