"""A table of a config file: where its relative paths start, and how its errors are worded."""

from dataclasses import dataclass
from pathlib import Path

from harvester.errors import ConfigError


@dataclass(frozen=True)
class Place:
    """A config file, and one of its tables."""

    file: Path
    table: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {self.table}" if self.table else str(self.file)

    def at(self, key: str) -> str:
        return f"{self}, key '{key}'"

    def error(self, key: str, problem: str) -> ConfigError:
        return ConfigError(f"{self.at(key)}: {problem}")

    def path(self, text: str) -> Path:
        home = Path.home() / text[2:] if text.startswith(("~/", "~\\")) else None
        return home or self.file.absolute().parent / text
