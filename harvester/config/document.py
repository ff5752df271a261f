"""Reads a TOML file as editors really save it, and explains its syntax errors."""

import re
import tomllib
from pathlib import Path
from typing import Any

from harvester.config.codes import SPACES
from harvester.config.text import decode_text
from harvester.errors import ConfigError
from harvester.limits import MAX_CONFIG_BYTES

# In double quotes, `C:\temp` is not a syntax error: it silently holds a tab.
_PATH_WITH_BACKSLASH = re.compile(
    r'^\s*(output|certificate|private_key|\w+_file)\s*=\s*"([^"]*\\[^"]*)"'
)
_HARMLESS_ESCAPES = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
_BARE_DATE = re.compile(r"^\s*(start|end)\s*=\s*(\d{1,2}/\d{1,2}/\d{4})")


class WrittenFloat(float):
    """Keeps its spelling, because as a code 12.000 may mean 12000."""

    def __init__(self, text: str) -> None:
        self.text = text


def read_document(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        found = _PATH_WITH_BACKSLASH.match(line)
        if found and "\\" in _HARMLESS_ESCAPES.sub("", found[2]):
            key, value = found.groups()
            forward = value.replace("\\", "/")
            raise ConfigError(
                f"{path}, line {number}: inside double quotes a backslash starts an escape. "
                f"Use single quotes or forward slashes:\n  {key} = '{value}'\n"
                f'  {key} = "{forward}"'
            )
    try:
        return tomllib.loads(text, parse_float=WrittenFloat)
    except tomllib.TOMLDecodeError as error:
        position = re.search(r"at line (\d+), column (\d+)", str(error))
        line = lines[int(position[1]) - 1] if position else ""
        fix = _syntax_fix(line, line[int(position[2]) - 1 :][:1] if position else "")
        raise ConfigError(f"{path}: not valid TOML: {error}. {fix}") from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path}: a value is nested too deep or too long. Shorten it.") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(
            f"{path}: cannot read the config ({error.strerror}). "
            "Check the path, or write a new one with `harvester init`."
        ) from None
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(
            f"{path}: the config is over {MAX_CONFIG_BYTES >> 20} MB. "
            "Move long lists to a file named by `points_file`."
        )
    try:
        return re.sub(r"\r\n?", "\n", decode_text(data))
    except ValueError as error:
        raise ConfigError(f"{path}: not a text file ({error}). Save it as UTF-8 text.") from None


def _syntax_fix(line: str, culprit: str) -> str:
    if not culprit.isascii() and culprit in SPACES:
        return (
            f"That is a no-break or invisible space (U+{ord(culprit):04X}), as in text pasted "
            "from a web page. Replace each with an ordinary space."
        )
    if found := _BARE_DATE.match(line):
        return f'Put that date in quotes: {found[1]} = "{found[2]}".'
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'That line has curly quotes. Use straight ones: "text".'
    if "\\" in line:
        return "For text with backslashes, use single quotes: 'C:\\folder'."
    return "Text goes in quotes, and a date is a real day written as 2024-02-01."
