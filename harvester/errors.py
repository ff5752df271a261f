"""The errors that reach users. Each message names the cause and the fix."""


class HarvesterError(Exception):
    """Base of every error that the harvester raises on purpose."""

    exit_code = 1


class ConfigError(HarvesterError):
    """A config, a list or an argument is wrong. Nothing was sent."""

    exit_code = 2


class StoreError(HarvesterError):
    """The store cannot be used as asked: it is busy, newer, or holds other data."""

    exit_code = 2


class DiskError(HarvesterError):
    """The disk refused a write. What was stored before is whole."""


class LoadError(HarvesterError):
    """A database or a Parquet folder was not brought up to date. The store is not affected."""


class LoginError(HarvesterError):
    """CCEE refused every account's login, so there is nothing left to do."""

    exit_code = 3


class IncompleteDataWarning(UserWarning):
    """Some of the work behind a result has failed or is pending, or files were skipped."""


class MissingExtraError(HarvesterError):
    """An optional part of the package is not installed."""

    exit_code = 2

    def __init__(self, extra: str) -> None:
        super().__init__(
            f"This needs the '{extra}' extra. In the project's folder, install it with:\n"
            f'  pip install ".[{extra}]"\n'
            f"(from a wheel or a git URL, ask for ccee-harvester[{extra}])"
        )
