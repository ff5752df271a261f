"""What a summary should say besides its counts and failures."""

from collections.abc import Iterator, Sequence
from datetime import date

from harvester.client.account import AccountClient
from harvester.config.model import Job
from harvester.engine.results.stats import Stats
from harvester.failures import Cause
from harvester.wording import some_of


def job_notes(jobs: Sequence[Job], today: date, stats: Stats) -> Iterator[str]:
    """Nothing fails when a date, a code or a profile is mistyped, so these are pointed out."""
    for job in jobs:
        if job.period(today) is None:
            yield f"{job.folder.name}: a job starts on {job.start}, so it wants nothing yet."
    for folder, has_data in stats.has_data.items():
        if codes := [code for code, has in has_data.items() if not has]:
            yield (
                f"{folder}: CCEE has no data for {len(codes):,} of the listed codes: "
                f"{some_of(codes)}. Check the codes, their profiles and the dates."
            )
    if stats.unrepresented:
        yield (
            f"Account '{stats.account}' may not ask for these profiles, so they were left out: "
            f"{some_of(stats.unrepresented)}. That needs total representation of their agents."
        )


def client_notes(client: AccountClient, stats: Stats, now: float) -> Iterator[str]:
    account = f"Account '{client.account.name}'"
    for service in client.services.values():
        quota, throttle = service.budget.quota, service.budget.throttle
        learnt = f"about {throttle.learnt_rate * quota.seconds:,.0f} per {quota.seconds:g} s"
        if refusals := stats.outcomes[service.name, Cause.QUOTA]:
            yield (
                f"{account}: CCEE refused {refusals:,} of the requests to {service.name} as over "
                f"the quota, so it was slowed to {learnt} "
                f"(configured: {quota.requests:g}). If that recurs, lower `quota`."
            )
        elif throttle.is_recalled and stats.outcomes[service.name, "ok"]:
            yield f"{account}: {service.name} began at {learnt}, the quota learnt this week."
    stopped = any(service.stopped_by for service in client.services.values())
    if stopped and stats.done < stats.planned:
        share = max(0.01, 1 - stats.done / stats.planned)
        yield f"{account}: a further {share:.0%} of the work was not tried."
    credentials = client.credentials
    warnings = (credentials.expiry_warning(now), credentials.keys_warning(), client.clock_warning())
    yield from (f"{account}: {warning}" for warning in warnings if warning)
