"""Checks, in order, each thing that a harvest depends on. A password is tried once."""

import asyncio
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from urllib.parse import urlsplit

from harvester.client.account import AccountClient
from harvester.client.admission import CODES_PAST_THE_LOGIN
from harvester.client.connection.certificate import Certificate
from harvester.client.connection.diagnosis import describe
from harvester.client.credentials import Credentials
from harvester.client.shared import Shared
from harvester.clock import Clock
from harvester.config.listings import listing_jobs
from harvester.config.load import load_config
from harvester.config.model import Account, Config, Job, Listed
from harvester.datasets.model import Folder
from harvester.datasets.request import KeyKind
from harvester.engine.plan.routes import per_filter_value
from harvester.engine.runners.estimate import estimate
from harvester.engine.work import Route
from harvester.errors import ConfigError, HarvesterError
from harvester.failures import STOPS_ACCOUNT, Cause, Failure
from harvester.periods import DAY, Span
from harvester.soap.envelope import Page, Query

_MOST_PROFILES = 10
_LONGEST_WAIT_SECONDS = 30


class Result(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


@dataclass
class Check:
    check: str
    account: str | None
    result: Result
    detail: str
    remedy: str | None = None
    exit_code: int = 0


async def examine(path: Path, clock: Clock, trace: Path | None = None) -> list[Check]:
    """An account's checks stop at the first that later ones depend on."""
    try:
        config = load_config(path, clock.today())
    except ConfigError as error:
        return [Check("config", None, Result.FAILED, str(error), exit_code=error.exit_code)]
    detail = f"{len(config.jobs)} job(s), {config.environment}"
    checks = [Check("config", None, Result.OK, detail)]
    shared = Shared(clock, trace)
    for account in config.working_accounts():
        checks += await _AccountChecks(config, account, shared).run()
    return [*checks, await _check_disk(config, clock)]


class _AccountChecks:
    def __init__(self, config: Config, account: Account, shared: Shared) -> None:
        self._config = config
        self._account = account
        self._shared = shared
        self._clock = shared.clock
        self._checks: list[Check] = []
        self._wait_seconds = min(config.http.timeout_seconds, _LONGEST_WAIT_SECONDS)

    def _note(
        self, name: str, result: Result, detail: str, remedy: str | None = None, exit_code: int = 0
    ) -> None:
        self._checks.append(Check(name, self._account.name, result, detail, remedy, exit_code))

    async def run(self) -> list[Check]:
        credentials = self._read_credentials()
        if credentials and self._is_current(credentials) and await self._can_connect(credentials):
            http = replace(self._config.http, max_attempts=1, timeout_seconds=self._wait_seconds)
            client = AccountClient(
                replace(self._config, http=http), self._account, credentials, self._shared
            )
            try:
                await self._check_access(client)
            finally:
                await client.close()
        return self._checks

    def _read_credentials(self) -> Credentials | None:
        step = "secrets"
        try:
            self._account.password.read()
            if secret := self._account.certificate_password:
                secret.read(may_be_empty=True)
            self._note(step, Result.OK, "the passwords can be read")
            step = "certificate"
            credentials = Credentials.read(self._account)
        except ConfigError as error:
            step = "proxy" if "HTTPS_PROXY" in str(error) else step
            self._note(step, Result.FAILED, str(error), exit_code=error.exit_code)
            return None
        certificate = credentials.certificate
        subject = certificate.leaf.subject.rfc4514_string() if certificate else None
        self._note(step, Result.OK, f"opens: {subject}" if subject else "none, over plain http")
        return credentials

    def _is_current(self, credentials: Credentials) -> bool:
        now, certificate = self._clock.now(), credentials.certificate
        if certificate is None:
            return True
        warning = credentials.expiry_warning(now)
        if certificate.expires_at < now:
            self._note("expiry", Result.FAILED, str(warning), exit_code=3)
            return False
        valid = f"valid until {certificate.leaf.not_valid_after_utc.date()}"
        self._note("expiry", Result.WARNING if warning else Result.OK, warning or valid)
        self._check_chain(certificate)
        return True

    def _check_chain(self, certificate: Certificate) -> None:
        issuer = certificate.leaf.issuer
        if any(each.subject == issuer for each in (certificate.leaf, *certificate.chain)):
            self._note("chain", Result.OK, "the file includes its issuer")
        else:
            self._note(
                "chain",
                Result.WARNING,
                f"the file lacks its issuer's certificate, {issuer.rfc4514_string()}",
                "If the server refuses it, export it again with all certificates in its chain.",
            )

    async def _can_connect(self, credentials: Credentials) -> bool:
        address = urlsplit(credentials.proxy.url if credentials.proxy else self._account.url)
        port = address.port or (443 if address.scheme == "https" else 80)
        peer = f"{address.hostname}:{port}"
        self._note("proxy", Result.OK, f"HTTPS_PROXY is {peer}" if credentials.proxy else "none")
        try:
            async with asyncio.timeout(self._wait_seconds):
                _, writer = await asyncio.open_connection(address.hostname, port)
            writer.close()
        except OSError as error:
            remedy = (
                "Correct HTTPS_PROXY, or list the server in NO_PROXY."
                if credentials.proxy
                else "Check the address and the firewall. Behind a proxy, set HTTPS_PROXY."
            )
            detail = f"cannot reach {peer}: {describe(error)}"
            self._note("connection", Result.FAILED, detail, remedy, exit_code=1)
            return False
        self._note("connection", Result.OK, f"{peer} answers")
        return True

    async def _check_access(self, client: AccountClient) -> None:
        queries = {query.profile: query for query in reversed(list(self._queries()))}
        profiles = sorted(queries)[:_MOST_PROFILES]
        for profile in profiles:
            failure = await self._ask(client, queries[profile])
            if profile == profiles[0] and not self._check_login(failure):
                return
            if failure is None:
                self._note("profile", Result.OK, f"{profile} is represented")
            else:
                self._fail("profile", failure, f"{profile}: ")
                if failure.cause is not Cause.PROFILE:
                    return
        if unchecked := len(queries) - len(profiles):
            self._note("profile", Result.OK, f"{unchecked} more are left for the harvest to try")

    async def _ask(self, client: AccountClient, query: Query) -> Failure | None:
        try:
            async with asyncio.timeout(2 * self._wait_seconds):
                await client.service(query.folder.dataset.service).call(query)
        except TimeoutError:
            return Failure(Cause.QUOTA, "the quota left no room for a request")
        except Failure as failure:
            # A refusal by the service itself still shows that the login and profile are good.
            return None if failure.code in CODES_PAST_THE_LOGIN else failure
        return None

    def _check_login(self, failure: Failure | None) -> bool:
        cause = failure.cause if failure else None
        steps = (
            ("server TLS", "the server is trusted", (Cause.UNTRUSTED_SERVER, Cause.NETWORK)),
            ("client TLS", "the server takes the certificate", (Cause.CERTIFICATE,)),
            ("login", "the password is accepted", set(Cause) - {Cause.PROFILE}),
        )
        for name, success, causes in steps if self._account.certificate else steps[-1:]:
            if failure and cause in causes:
                self._fail(name, failure)
                return False
            self._note(name, Result.OK, success)
        return True

    def _fail(self, name: str, failure: Failure, prefix: str = "") -> None:
        detail = prefix + str(failure)
        if failure.transaction_id:
            detail += f" (transactionId {failure.transaction_id})"
        exit_code = 3 if failure.cause in STOPS_ACCOUNT else 1
        self._note(name, Result.FAILED, detail, failure.cause.remedy, exit_code)

    def _queries(self) -> Iterator[Query]:
        """The smallest real request that each job can make as each of its profiles."""
        yesterday = self._clock.today() - DAY
        for job in self._config.jobs_of(self._account):
            day = min(job.end or yesterday, yesterday)
            for profile, folder, route in _samples(job):
                filters = dict(folder.filters)
                relations = (v[0] for v in filters.values() if isinstance(v, tuple))
                page = Page(1, 1) if folder.dataset.paged else None
                asked = Query(folder, profile, (route.code,), Span(day, day), parts=route.parts)
                yield replace(asked, relation=next(relations, None), page=page)


def _samples(job: Job) -> Iterator[tuple[str, Folder, Route]]:
    """For keys that are yet to be discovered, the first listing on the way to them."""
    folder, per = job.folder, job.folder.key.per
    if isinstance(per, KeyKind) or (job.keys is None and folder.kind is not KeyKind.PROFILES):
        yield from _samples(listing_jobs(job, per if isinstance(per, KeyKind) else folder.kind)[0])
        return
    keys = job.keys or [Listed(profile, profile) for profile in job.profiles]
    for owner, code in {key.profile: key.code for key in reversed(keys)}.items():
        for profile in [owner] if owner else job.profiles:
            yield profile, folder, per_filter_value(folder, [Route(code, (profile,))])[0]


async def _check_disk(config: Config, clock: Clock) -> Check:
    try:
        needed = (await estimate(config, clock)).bytes
    except HarvesterError as error:
        return Check("disk", None, Result.FAILED, str(error), exit_code=error.exit_code)
    return _check_room(config.output, needed)


def _check_room(output: Path, needed: int) -> Check:
    nearest = next(path for path in (output, *output.parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        detail = f"{nearest} is not a folder that this user can write to"
        return Check("disk", None, Result.FAILED, detail, "Set another `output`.", exit_code=1)
    free = shutil.disk_usage(nearest).free
    detail = f"{free / 1e9:,.1f} GB free at {nearest}; the jobs need about {needed / 1e9:,.1f} GB"
    if free > needed:
        return Check("disk", None, Result.OK, detail)
    remedy = 'Free some space, or start the store with compression = "gzip".'
    return Check("disk", None, Result.FAILED, detail, remedy, exit_code=1)
