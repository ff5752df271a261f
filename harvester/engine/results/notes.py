"""What a summary should say besides its counts and failures."""

from collections.abc import Iterator, Sequence
from datetime import date

from harvester.client.account import AccountClient
from harvester.config.model import Job
from harvester.engine.results.stats import Stats
from harvester.failures import Cause

_EXAMPLES = 3


def job_notes(jobs: Sequence[Job], today: date, stats: Stats) -> Iterator[str]:
    """Nothing fails when a date, a code or a profile is mistyped, so these are pointed out."""
    for job in jobs:
        if job.period(today) is None:
            yield f"{job.folder.name}: a job starts on {job.start}, so it wants nothing yet."
    for folder, has_data in stats.has_data.items():
        if codes := [code for code, has in has_data.items() if not has]:
            examples = ", ".join(sorted(codes)[:_EXAMPLES])
            yield (
                f"{folder}: CCEE has no data for {len(codes):,} of the listed codes, such as "
                f"{examples}. Check the codes, their profiles and the dates."
            )


def client_notes(client: AccountClient, stats: Stats, now: float) -> Iterator[str]:
    account = f"Account '{client.account.name}'"
    for service in client.services.values():
        if refusals := stats.outcomes[service.name, Cause.QUOTA]:
            quota = service.budget.quota
            learnt = service.budget.throttle.learnt_rate * quota.seconds
            yield (
                f"{account}: CCEE refused {refusals:,} of the requests to {service.name} as over "
                f"the quota, so it was slowed to about {learnt:,.0f} per {quota.seconds:g} s "
                f"(configured: {quota.requests:g}). If that recurs, lower `quota`."
            )
    stopped = any(service.stopped_by for service in client.services.values())
    if stopped and stats.done < stats.planned:
        share = max(0.01, 1 - stats.done / stats.planned)
        yield f"{account}: a further {share:.0%} of the work was not tried."
    if warning := client.credentials.expiry_warning(now):
        yield f"{account}: {warning}"
