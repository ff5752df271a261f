"""What the report and the workbooks say, in each language."""

from functools import cache
from importlib import resources
from tomllib import loads
from typing import Any

LANGUAGES = ("en", "pt")


@cache
def words_in(language: str) -> dict[str, Any]:
    return loads(resources.files(__package__).joinpath(f"{language}.toml").read_text("utf-8"))
