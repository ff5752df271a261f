"""Tries each operation and profile that an account's jobs use, and claims only what is proven."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from harvester.client.account import AccountClient
from harvester.client.admission import CODES_PAST_THE_LOGIN
from harvester.config.listings import as_denied_listing
from harvester.config.model import Job
from harvester.datasets import LISTED_BY
from harvester.datasets.model import Folder, Found
from harvester.datasets.request import KeyKind
from harvester.engine.runners.doctor.checks import Findings, quote
from harvester.engine.runners.doctor.samples import KEYS_TRIED, Sample, Sampler
from harvester.engine.work import Route
from harvester.failures import STOPS_ACCOUNT, STOPS_SERVICE, Cause, Failure
from harvester.soap.envelope import Query

_MOST_PROFILES = 10
_MOST_AGENTS = 10
_NO_REPLY = (Cause.NETWORK, Cause.TIMEOUT, Cause.PROXY)


class _Trial(NamedTuple):
    sample: Sample
    failure: Failure | None

    @property
    def cause(self) -> Cause | None:
        return self.failure.cause if self.failure else None

    @property
    def got_through(self) -> bool:
        """A refusal by the service itself still shows that the login and profile are good."""
        return self.failure is None or self.failure.code in CODES_PAST_THE_LOGIN


class Access:
    """One account's trials."""

    def __init__(self, client: AccountClient, today: date, found: Findings) -> None:
        self._client = client
        self._found = found
        self._sampler = Sampler(today)
        self._trials: list[_Trial] = []
        self._by_operation = defaultdict[str, list[_Trial]](list)
        self._by_profile = defaultdict[str, list[_Trial]](list)

    async def check(self, jobs: Sequence[Job]) -> None:
        await self._try_jobs(jobs)
        if not self._report_way_in():
            return
        if warning := self._client.clock_warning():
            self._found.warn("clock", warning)
        named = {profile for job in jobs for profile in job.named_profiles}
        self._report_profiles(len(named))
        self._report_operations()
        if not any(job.all_profiles for job in jobs):
            await self._mention_represented(named)

    async def _try_jobs(self, jobs: Sequence[Job]) -> None:
        for sample in self._sampler.samples(jobs):
            query = sample.query
            if not self._would_tell(query):
                continue
            outcome = await self._ask(query)
            trial = _Trial(sample, outcome if isinstance(outcome, Failure) else None)
            self._trials.append(trial)
            self._by_profile[query.profile].append(trial)
            if trial.cause is not Cause.PROFILE:
                self._by_operation[query.folder.dataset.operation].append(trial)
            if trial.cause in STOPS_ACCOUNT or self._trials[0].cause in _NO_REPLY:
                return

    def _would_tell(self, query: Query) -> bool:
        """Whether the answer would say anything new of the operation or of the profile."""
        of_profile = self._by_profile.get(query.profile, [])
        of_operation = self._by_operation.get(query.folder.dataset.operation, [])
        if any(trial.cause is Cause.PROFILE for trial in of_profile):
            return False
        if any(
            trial.cause in STOPS_SERVICE or trial.sample.query == query for trial in of_operation
        ):
            return False
        if not of_profile and len(self._by_profile) >= _MOST_PROFILES:
            return not of_operation
        return _is_open(of_profile) or _is_open(of_operation)

    async def _ask(self, query: Query) -> list[Found] | Failure:
        dataset = query.folder.dataset
        try:
            async with asyncio.timeout(3 * self._client.http.timeout_seconds):
                reply = await self._client.service(dataset.service).call(query)
        except TimeoutError:
            return Failure(
                Cause.QUOTA, "the quota, or a wait that the server asked for, left no room"
            )
        except Failure as failure:
            return as_denied_listing(failure, dataset)
        return self._sampler.learn(query, reply)

    def _report_way_in(self) -> bool:
        last = self._trials[-1]
        is_logged_in = any(t.got_through or t.cause is Cause.PROFILE for t in self._trials)
        reached_ccee = is_logged_in or any(
            t.failure and (t.failure.is_from_ccee or t.cause is Cause.LOGIN) for t in self._trials
        )
        if last.failure and not reached_ccee:
            step = _step_of(last.failure)
            if step == "client TLS":
                self._found.ok("server TLS", "the server is trusted")
            self._found.refused(step, last.failure)
            return False
        if self._client.account.certificate:
            self._found.ok("server TLS", "the server is trusted")
            self._found.ok("client TLS", "the server takes the certificate")
        if last.failure and last.cause in STOPS_ACCOUNT:
            self._found.refused(_step_of(last.failure), last.failure)
            return False
        if is_logged_in:
            self._found.ok("login", "the password is accepted")
        else:
            self._found.warn("login", "not refused, but no service has answered to confirm it")
        return True

    def _report_profiles(self, named: int) -> None:
        for profile, trials in self._by_profile.items():
            failure = trials[-1].failure
            if any(trial.got_through for trial in trials):
                self._found.ok("profile", f"{profile} is represented")
            elif failure and failure.cause is Cause.PROFILE:
                self._found.refused("profile", failure, profile)
            elif failure:
                self._found.warn("profile", quote(failure, f"{profile} could not be confirmed"))
        if (unchecked := named - len(self._by_profile)) > 0:
            self._found.ok("profile", f"{unchecked} more are left for the harvest to try")

    def _report_operations(self) -> None:
        for operation, trials in self._by_operation.items():
            sample, failure = trials[-1]
            if failure is None or any(trial.got_through for trial in trials):
                self._found.ok("service", f"{operation} answers")
            elif sample.is_listed or failure.cause not in (Cause.DENIED, Cause.REFUSED):
                self._found.refused("service", failure, operation)
            else:  # the code that was picked may be to blame
                subject = f"{operation} for {sample.query.keys[0]}"
                self._found.warn("service", quote(failure, subject), failure.remedy)

    async def _mention_represented(self, named: set[str]) -> None:
        """The jobs do not need these listings, so it is no failure to be refused them."""
        proven = (t.sample.query.profile for t in self._trials if t.got_through)
        if (own := next(proven, None)) is None:
            return
        agents, left_out = await self._list(KeyKind.AGENTS, own, own), []
        for agent in agents[:_MOST_AGENTS]:
            profiles = await self._list(KeyKind.PROFILES, agent, own)
            if named.isdisjoint(profiles):
                left_out.append(f"{agent} (profiles {', '.join(profiles)})" if profiles else agent)
        if left_out:
            more = ", and perhaps more" if len(agents) > _MOST_AGENTS else ""
            self._found.ok(
                "represented",
                f"{own} represents agents that the jobs leave out: {', '.join(left_out)}{more}. "
                'To harvest theirs too, add profiles = "all".',
            )

    async def _list(self, kind: KeyKind, key: str, profile: str) -> list[str]:
        query = self._sampler.query(Folder.plain(LISTED_BY[kind]), Route(key, (profile,)))
        finds = await self._ask(query)
        if isinstance(finds, Failure):
            return []
        return list(dict.fromkeys(found.code for found in finds if found.kind is kind))


def _is_open(trials: Sequence[_Trial]) -> bool:
    return len(trials) < KEYS_TRIED and not any(trial.got_through for trial in trials)


def _step_of(failure: Failure) -> str:
    if failure.cause is Cause.LOGIN:
        return "login"
    if failure.cause is Cause.PROXY_LOGIN or failure.remedy == Cause.PROXY.remedy:
        return "proxy"
    if failure.cause in (Cause.UNTRUSTED_SERVER, Cause.TLS_MISMATCH):
        return "server TLS"
    if failure.cause is Cause.CERTIFICATE or failure.code == "HTTP 403":
        return "client TLS"
    return "connection" if failure.cause in _NO_REPLY else "service"
