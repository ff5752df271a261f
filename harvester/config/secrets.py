"""Reads a password from where the config says it is, only in the process that needs it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from harvester.config.text import decode_text
from harvester.errors import ConfigError

_MAX_FILE_BYTES = 4096
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Secret:
    """Where a password is kept."""

    source: str | Path  # an environment variable's name, or a file
    origin: str  # the file, table and key that name it, for messages

    def read(self, *, may_be_empty: bool = False) -> str:
        source = self.source
        value = self._from_file(source) if isinstance(source, Path) else self._from_env(source)
        if not value and not may_be_empty:
            raise ConfigError(f"{self.origin}: the password is empty. Put the password there.")
        if NOT_XML.search(value):
            raise ConfigError(
                f"{self.origin}: the password holds a control character or is not UTF-8. "
                "Type it again."
            )
        return value

    def _from_env(self, name: str) -> str:
        if name in os.environ:
            return os.environ[name]
        # Anything that does not look like a variable's name may be the password itself.
        if not re.fullmatch(r"[A-Z]+|[A-Z0-9]*_[A-Z0-9_]*", name):
            raise ConfigError(
                f"{self.origin}: no environment variable has that name. This key takes the "
                "name of a variable that holds the password, such as CCEE_PASSWORD."
            )
        raise ConfigError(
            f"{self.origin}: the environment variable {name} is not set. Set it with "
            f"`export {name}='...'` (in PowerShell, `$env:{name} = '...'`)."
        )

    def _from_file(self, path: Path) -> str:
        try:
            with path.open("rb") as file:
                return decode_text(file.read(_MAX_FILE_BYTES)).rstrip("\r\n")
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it is not text"
            raise ConfigError(
                f"{self.origin}: cannot read {path} ({reason}). "
                "Name a text file that holds only the password."
            ) from None
