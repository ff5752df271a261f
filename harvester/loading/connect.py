"""Opens a database for one load at a time, and explains its errors without the password."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from filelock import FileLock, Timeout

from harvester.config.model import Load
from harvester.errors import ConfigError, LoadError, MissingExtraError

_DRIVERS = {  # the extra's, for a URL that names none
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
_PATIENCE_SECONDS = 600  # for a lock, or a server that has gone quiet
_OPTIONS: dict[str, dict[str, Any]] = {
    # A plan that was prepared while a table was empty would scan it once it is large.
    "psycopg": {"connect_timeout": 10, "prepare_threshold": None, "client_encoding": "utf8"},
    "pymysql": {"connect_timeout": 10, "read_timeout": _PATIENCE_SECONDS, "charset": "utf8mb4"},
    "pysqlite": {"timeout": _PATIENCE_SECONDS},
}
_SERVER_ADVICE = "the database is up, and that this user may log in and create tables"
_FILE_ADVICE = "its folder exists and has free space, and that it is a writable SQLite file"
_MYSQL_LOCK = "SELECT GET_LOCK(CONCAT('harvester ', MD5(COALESCE(DATABASE(), ''))), 0)"
_TRY_LOCK = {  # each lasts as long as the connection, so a kill frees it
    "postgresql": "SELECT pg_try_advisory_lock(hashtext(concat('harvester ', current_schema())))",
    "mysql": _MYSQL_LOCK,
    "mariadb": _MYSQL_LOCK,
}


@contextmanager
def connected(load: Load, on_waiting: Callable[[], None]) -> Iterator[sa.Connection]:
    password = load.password.read() if load.password else None
    engine = _engine(str(load.to), password)
    try:
        with engine.connect() as connection, _alone(connection, on_waiting):
            yield connection
    except (sa.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
        reason = " ".join(str(getattr(error, "orig", None) or error).splitlines()[0].split())
        raise LoadError(
            f"Cannot load {load.to} ({reason.replace(password, '***') if password else reason}). "
            f"Check that {_FILE_ADVICE if engine.name == 'sqlite' else _SERVER_ADVICE}. "
            "The next load carries on from here."
        ) from None


def _engine(text: str, password: str | None) -> sa.Engine:
    try:
        url = sa.make_url(text)
        url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername), password=password)
        options = _OPTIONS.get(url.get_driver_name(), {})
        if password and url.get_driver_name() == "pymysql":  # it would send text as Latin-1
            options = options | {"password": password.encode()}
        return sa.create_engine(
            url,
            connect_args={name: value for name, value in options.items() if name not in url.query},
            poolclass=sa.NullPool,
            json_serializer=str,  # lists arrive as JSON already
        )
    except ImportError as error:
        if error.name in _OPTIONS:
            raise MissingExtraError("load") from None
        raise ConfigError(f"{text} needs a driver ({error}). Install it with pip.") from None
    except (sa.exc.ArgumentError, ValueError):
        raise ConfigError(
            f"{text} is not a URL that SQLAlchemy knows. "
            "Write it as postgresql://user@host:5432/database, or s3://bucket/prefix."
        ) from None


@contextmanager
def _alone(connection: sa.Connection, on_waiting: Callable[[], None]) -> Iterator[None]:
    """Loads take turns. Where no lock is known, the key of harvester_shards fails the second."""
    dialect = connection.dialect.name
    file = FileLock(f"{connection.engine.url.database}.lock") if dialect == "sqlite" else None

    def try_lock() -> bool:
        try:
            if file:
                return bool(file.acquire(blocking=False))
        except Timeout:
            return False
        return dialect not in _TRY_LOCK or bool(connection.scalar(sa.text(_TRY_LOCK[dialect])))

    give_up_at = time.monotonic() + _PATIENCE_SECONDS
    while not try_lock():
        connection.rollback()
        if time.monotonic() > give_up_at:
            raise LoadError("Another load is still using the database. Try again when it ends.")
        on_waiting()
        time.sleep(0.2)
    if dialect == "postgresql":
        connection.execute(sa.text(f"SET lock_timeout = '{_PATIENCE_SECONDS}s'"))
    connection.commit()
    try:
        yield
    finally:
        if file:
            file.release()
