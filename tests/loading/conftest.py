"""Real targets on loopback, behind one small interface."""

import os
import shutil
import socket
import subprocess
from contextlib import suppress
from itertools import count

import duckdb
import pytest
import sqlalchemy as sa

import harvester
from benchmarks.rig.postgres import PASSWORD, free_port, postgres
from tests.analysis.stores import Store
from tests.support.site import wait_for

_names = (f"energia{number}" for number in count())


class Database:
    password_env = None

    def __init__(self, to, engine):
        self.to, self.engine = to, engine

    def load(self, store, **options):
        return harvester.load(store.root, self.to, password_env=self.password_env, **options)

    def sql(self, text):
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(text))
            return [tuple(row) for row in result] if result.returns_rows else None

    def select(self, what, table, rest=""):
        return self.sql(f"SELECT {what} FROM {table} {rest}")


class Parquet:
    def __init__(self, to, folder):
        self.to, self.folder = to, folder

    def load(self, store, **options):
        return harvester.load(store.root, self.to, **options)

    def select(self, what, table, rest=""):
        if not (files := [str(path) for path in self.folder.glob(f"{table}/**/*.parquet")]):
            return []
        rows = "read_parquet(?, union_by_name = true)"
        return duckdb.execute(f"SELECT {what} FROM {rows} {rest}", [files]).fetchall()


class Bucket(Parquet):
    def select(self, *query):
        shutil.rmtree(self.folder, ignore_errors=True)
        for file in self.files.list().collect():
            (path := self.folder / file["path"]).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.files.get(file["path"]).bytes())
        return super().select(*query)


def engine_for(url, **options):
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "data")


@pytest.fixture
def closed_port():
    """Ours for the test, with nothing listening on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def sqlite(tmp_path):
    url = f"sqlite:///{tmp_path / 'energia.db'}"
    return Database(url, engine_for(url))


@pytest.fixture
def parquet(tmp_path):
    return Parquet(tmp_path / "lake", tmp_path / "lake")


@pytest.fixture(scope="session")
def postgres_server():
    with postgres("fsync=off") as server:
        yield server


@pytest.fixture
def postgresql(postgres_server, monkeypatch):
    url = postgres_server.create(next(_names))
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    database = Database(url, engine_for(url.replace(":", "+psycopg:", 1), password=PASSWORD))
    database.password_env = "DB_PASSWORD"
    return database


@pytest.fixture(scope="session")
def mariadb_port(tmp_path_factory):
    program = shutil.which("mariadbd", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        pytest.skip("MariaDB is not installed, and pip cannot install it. See .ci/run")
    data, port = tmp_path_factory.mktemp("mariadb"), free_port()
    options = {"datadir": data, "socket": "socket", "bind-address": "127.0.0.1", "port": port}
    options |= {"user": "root", "innodb-log-file-size": "8M", "pid-file": data / "pid"}
    line = [program, "--no-defaults", "--skip-grant-tables"]
    line += [f"--{name}={value}" for name, value in options.items()]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: is_listening(port))
            yield port
        finally:
            server.kill()


@pytest.fixture
def mariadb(mariadb_port):
    address, name = f"root@127.0.0.1:{mariadb_port}", next(_names)
    Database("", engine_for(f"mysql+pymysql://{address}")).sql(f"CREATE DATABASE {name}")
    return Database(f"mysql://{address}/{name}", engine_for(f"mysql+pymysql://{address}/{name}"))


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    yield f"http://127.0.0.1:{port}"
    server.stop()


@pytest.fixture
def s3(s3_endpoint, tmp_path, monkeypatch):
    from urllib.request import ProxyHandler, Request, build_opener

    from obstore.store import S3Store

    for name in list(os.environ):
        if name.upper().startswith("AWS_") or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    settings = {"ENDPOINT_URL": s3_endpoint, "REGION": "us-east-1"}
    settings |= {"ACCESS_KEY_ID": "testing", "SECRET_ACCESS_KEY": "dummy-secret"}
    settings |= {"EC2_METADATA_DISABLED": "true", "METADATA_ENDPOINT": s3_endpoint}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    name = next(_names)
    build_opener(ProxyHandler({})).open(Request(f"{s3_endpoint}/{name}", method="PUT")).close()
    bucket = Bucket(f"s3://{name}/ccee", tmp_path / "downloaded")
    bucket.files = S3Store.from_url(bucket.to, client_options={"allow_http": True})
    return bucket


@pytest.fixture
def target(request):
    return request.getfixturevalue(request.param)
