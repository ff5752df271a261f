"""The simulator's life: its files, its socket and its thread."""

import asyncio
import socket
import ssl
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from threading import Thread
from typing import Self
from urllib.parse import quote

from aiohttp import web

from harvester.errors import ConfigError
from harvester.simulator import config
from harvester.simulator.certificates import Certificates
from harvester.simulator.files import write_private
from harvester.simulator.gateway import Gateway
from harvester.simulator.market import Market
from harvester.simulator.seen import Seen, busiest_window
from harvester.simulator.services import check_service_names
from harvester.simulator.settings import Settings

_HOST = "127.0.0.1"
_BACKLOG = 1024


class Simulator:
    """Serves on a thread and event loop of its own while the `with` block lasts."""

    def __init__(
        self,
        folder: Path | str,
        settings: Settings | None = None,
        *,
        port: int = 0,
        log_file: Path | None = None,
    ) -> None:
        self.folder = Path(folder).resolve()
        self.port = port
        self.requests: list[Seen] = []
        self._settings = settings or Settings()
        self._log_file = log_file
        self.certificates = Certificates(self.folder, self._settings.tls_quirk)

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def market(self) -> Market:
        return self.settings.market()

    @property
    def url(self) -> str:
        return f"{'https' if self.settings.tls else 'http'}://{_HOST}:{self.port}"

    def __enter__(self) -> Self:
        settings = self.settings
        refusing = (*settings.down, *settings.not_authorised, *settings.denied)
        check_service_names([*refusing, *settings.service_latency_seconds])
        with ExitStack() as stack:
            listener = stack.enter_context(_listen(self.port))
            self.port = listener.getsockname()[1]
            try:
                tls = self._prepare_folder()
                log = stack.enter_context(self._log_file.open("ab", 0)) if self._log_file else None
            except OSError as error:
                raise ConfigError(f"The simulator cannot use its files: {error}") from error
            stack.enter_context(_serving(Gateway(settings, self.requests, log), listener, tls))
            self._running = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._running.close()

    def account_toml(
        self,
        name: str = "main",
        username: str | None = None,
        quota: tuple[float, float] | None = None,
    ) -> str:
        """An `[[account]]` block. Writes the user's password file."""
        settings = self.settings
        username = username or next(iter(settings.users))
        password_file = self.folder / f"simulated-{quote(username, safe='')}.password"
        write_private(password_file, settings.users[username].encode())
        allowed = settings.user_quota_requests.get(username, settings.quota_requests)
        requests, seconds = quota or (allowed, settings.quota_seconds)
        login = {"username": username, "password_file": password_file}
        tls = {
            "certificate": self.certificates.pfx,
            "certificate_password_file": self.certificates.password_file,
            "ca_file": self.certificates.ca_file,
        }
        keys = {"name": name, "url": self.url, **login, **(tls if settings.tls else {})}
        return config.table(
            "account", {**keys, "quota": {"requests": requests, "seconds": seconds}}
        )

    def jobs_toml(self, start: date | str, end: date | str, account: str | None = None) -> str:
        """`[[job]]` blocks that cover every dataset and the whole market."""
        jobs = config.jobs(self.market, *(date.fromisoformat(str(day)) for day in (start, end)))
        return "".join(config.table("job", {**job, "account": account}) for job in jobs)

    def busiest_window(
        self, seconds: float, service: str | None = None, user: str | None = None
    ) -> int:
        """The most arrivals, refused ones included, in any window. None means all together."""
        chosen = (
            seen
            for seen in self.requests.copy()
            if (service is None or seen.is_for(service)) and user in (None, seen.user)
        )
        return busiest_window(chosen, seconds)

    def _prepare_folder(self) -> ssl.SSLContext | None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if not self.settings.tls:
            return None
        self.certificates.prepare(self.settings.certificate_days)
        return self.certificates.server_context()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port), backlog=_BACKLOG)
    except (OSError, OverflowError) as error:
        raise ConfigError(
            f"The simulator cannot listen on port {port}: {error}. Use port 0 for any free one."
        ) from error


@contextmanager
def _serving(
    gateway: Gateway, listener: socket.socket, tls: ssl.SSLContext | None
) -> Iterator[None]:
    started: Future[None] = Future()
    stop: Future[None] = Future()

    def run() -> None:
        try:
            asyncio.run(_serve(gateway, listener, tls, started, stop))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    thread = Thread(target=run, name="simulator", daemon=True)
    thread.start()
    try:
        started.result()
        yield
    finally:
        stop.set_result(None)
        thread.join()


async def _serve(
    gateway: Gateway,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    started: Future[None],
    stop: Future[None],
) -> None:
    server = web.Server(gateway.handle, access_log=None, handler_cancellation=True)
    runner = web.ServerRunner(server, shutdown_timeout=0.1)
    await runner.setup()
    site = web.SockSite(runner, listener, ssl_context=tls, backlog=_BACKLOG)
    await site.start()
    started.set_result(None)
    await asyncio.wrap_future(stop)
    await site.stop()
    # Losing its connection cancels a handler, however long it meant to stall.
    for connection in server.connections:
        if connection.transport:
            connection.transport.abort()
    await runner.cleanup()
