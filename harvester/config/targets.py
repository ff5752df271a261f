"""Checks where a load goes. No message quotes the target, which may hold a password."""

import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from harvester.config.accounts import check_secret
from harvester.config.model import Load
from harvester.config.place import Place
from harvester.config.schema import LoadTable
from harvester.config.secrets import Secret
from harvester.errors import ConfigError

_PASSWORD = re.compile(r"://[^:/]*:.*@|(?:^|[?&; ]|%3B)(?:\w*passw(?:or)?d|pwd)\s*(?:=|%3D)", re.I)
_SQLITE = re.compile(r"sqlite(?:\+pysqlite)?:///(?!:memory:)([^?]+)", re.I)
_URL = re.compile(r"(?!sqlite)(\w[\w+]+)://(.+)", re.I)
_SQLITE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_OTHER_SUFFIXES = (".csv", ".duckdb", ".json", ".sql", ".xlsx")


def check_load(table: LoadTable, place: Place) -> Load:
    return Load(
        _check_target(table.to, place.at("to"), place.path),
        check_secret(table.password_env, table.password_file, "password", place),
        tuple(table.datasets),
    )


def load_from_arguments(
    to: str,
    datasets: Iterable[str],
    password_env: str | None,
    password_file: str | PathLike[str] | None,
    *,
    prefix: str = "",
) -> Load:
    """`prefix` is "--" for the command's options, and empty for Python's."""
    variable, file = (f"--password-{s}" if prefix else f"password_{s}" for s in ("env", "file"))
    if password_env and password_file:
        raise ConfigError(f"{file} cannot go with {variable}. Keep one of them.")
    password = Secret(password_env, variable) if password_env else None
    return Load(
        _check_target(to, f"{prefix}to", lambda text: Path(text).expanduser()),
        Secret(Path(password_file), file) if password_file else password,
        tuple(name.strip() for text in datasets for name in text.split(",")),
    )


def _check_target(text: str, origin: str, resolve: Callable[[str], Path]) -> str | Path:
    """A URL, or a local folder. `resolve` says where a relative path starts."""
    text = text.strip()
    if _PASSWORD.search(text):
        raise ConfigError(
            f"{origin}: a password may not be written in the URL. Take it out, and name a variable "
            "or a file that holds it: password_env or password_file in a config, --password-env "
            "or --password-file on the command line."
        )
    if sqlite := _SQLITE.fullmatch(text):
        return f"sqlite:///{resolve(sqlite[1])}"
    if url := _URL.fullmatch(text):
        return f"{url[1].lower()}://{url[2]}"
    # A mistyped URL must not become a folder. One letter and a colon is a Windows drive.
    if not text or re.match(r"[\w+]{2,}:|[\w+]+//.*@", text) or text.endswith(_OTHER_SUFFIXES):
        raise ConfigError(
            f"{origin}: must be a database, such as postgresql://user@host/database or "
            "sqlite:///energia.db, or a folder for Parquet files, local or s3://bucket/prefix."
        )
    path = resolve(text)
    return f"sqlite:///{path}" if path.suffix.lower() in _SQLITE_SUFFIXES else path
