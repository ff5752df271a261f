"""Checks, in order, each thing that a harvest depends on. A refused password is not repeated."""

import asyncio
import os
import shutil
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from harvester.client.account import AccountClient
from harvester.client.connection.diagnosis import describe
from harvester.client.connection.proxy import proxy_for
from harvester.client.credentials import Credentials
from harvester.client.shared import Shared
from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.config.model import Account, Config
from harvester.engine.runners.doctor.access import Access
from harvester.engine.runners.doctor.certificate import check_certificate
from harvester.engine.runners.doctor.checks import Check, Findings, Result
from harvester.engine.runners.estimate import estimate
from harvester.errors import ConfigError, HarvesterError

_LONGEST_WAIT_SECONDS = 30
_ATTEMPTS = 2


async def examine(path: Path, clock: Clock, trace: Path | None = None) -> list[Check]:
    """An account's checks stop at the first that later ones depend on."""
    try:
        config = load_config(path, clock.today())
    except ConfigError as error:
        return [Check("config", None, Result.FAILED, str(error), exit_code=error.exit_code)]
    checks = [Check("config", None, Result.OK, f"{len(config.jobs)} job(s), {config.environment}")]
    seconds = min(config.http.timeout_seconds, _LONGEST_WAIT_SECONDS)
    brief = replace(
        config, http=replace(config.http, max_attempts=_ATTEMPTS, timeout_seconds=seconds)
    )
    shared = Shared(clock, trace)
    # Open until the end, so that no account repeats a password that another was refused.
    async with AsyncExitStack() as clients:
        for account in config.working_accounts():
            found = Findings(account.name)
            credentials = _read_credentials(account, clock, found)
            if credentials and await _can_connect(account, credentials, seconds, found):
                client = AccountClient(brief, account, credentials, shared)
                clients.push_async_callback(client.close)
                await Access(client, clock.today(), found).check(config.jobs_of(account))
            checks += found.checks
    return [*checks, await _check_disk(config, clock)]


def _read_credentials(account: Account, clock: Clock, found: Findings) -> Credentials | None:
    step = "secrets"
    try:
        account.password.read()
        if secret := account.certificate_password:
            secret.read(may_be_empty=True)
        found.ok(step, "the passwords can be read")
        step = "proxy"
        proxy_for(account.url)
        step = "certificate"
        credentials = Credentials.read(account)
    except HarvesterError as error:
        found.fail(step, str(error), None, error.exit_code)
        return None
    is_ccee = account.environment in ("pilot", "production")
    return credentials if check_certificate(credentials, is_ccee, clock.now(), found) else None


async def _can_connect(
    account: Account, credentials: Credentials, seconds: float, found: Findings
) -> bool:
    proxy = credentials.proxy
    address = urlsplit(proxy.url if proxy else account.url)
    port = address.port or (443 if address.scheme == "https" else 80)
    peer = f"{address.hostname}:{port}"
    found.ok("proxy", f"HTTPS_PROXY is {peer}" if proxy else "none")
    try:
        async with asyncio.timeout(seconds):
            _, writer = await asyncio.open_connection(address.hostname, port)
        writer.close()
    except OSError as error:
        remedy = (
            "Correct HTTPS_PROXY, or list the server in NO_PROXY."
            if proxy
            else "Check the address and the firewall. Behind a proxy, set HTTPS_PROXY."
        )
        found.fail("connection", f"cannot reach {peer}: {describe(error)}", remedy, 1)
        return False
    found.ok("connection", f"{peer} answers")
    return True


async def _check_disk(config: Config, clock: Clock) -> Check:
    try:
        needed = (await estimate(config, clock)).bytes
    except HarvesterError as error:
        return Check("disk", None, Result.FAILED, str(error), exit_code=error.exit_code)
    return _check_room(config.output, needed)


def _check_room(output: Path, needed: int) -> Check:
    nearest = next((path for path in (output, *output.parents) if os.path.lexists(path)), None)
    if nearest is None:
        detail = f"the drive or network share {output.anchor} is not connected"
        return Check("disk", None, Result.FAILED, detail, "Connect it.", exit_code=1)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        detail = f"{nearest} is not a folder that this user can write to"
        return Check("disk", None, Result.FAILED, detail, "Set another `output`.", exit_code=1)
    free = shutil.disk_usage(nearest).free
    detail = f"{free / 1e9:,.1f} GB free at {nearest}; the jobs need about {needed / 1e9:,.1f} GB"
    if free > needed:
        return Check("disk", None, Result.OK, detail)
    remedy = 'Free some space, or start the store with compression = "gzip".'
    return Check("disk", None, Result.FAILED, detail, remedy, exit_code=1)
