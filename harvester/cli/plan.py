"""`harvester plan`."""

from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from harvester.cli.display import duration, say, say_json, say_table, say_wrapped, size
from harvester.cli.options import AsJson, ConfigPath
from harvester.wording import counted

if TYPE_CHECKING:
    from harvester.config.model import Job
    from harvester.engine.runners.estimate import Estimate, FolderEstimate

_CODES_SHOWN = 5


def plan(
    config: ConfigPath,
    codes: Annotated[
        bool, Option("--codes", help="Show every listed code, not just the first few.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show the jobs as understood, and the requests, time and disk that they need.

    Reads the config, its lists and the store, and sends nothing.

    Example: harvester plan harvester.toml --codes
    """
    from harvester.clock import Clock
    from harvester.concurrency import run_loop
    from harvester.config.load import load_config
    from harvester.engine.runners.estimate import estimate

    clock = Clock()
    loaded = load_config(config, clock.today())
    whole = run_loop(lambda: estimate(loaded, clock))
    jobs = [_describe(job, clock.today()) for job in loaded.jobs]
    if as_json:
        say_json({**asdict(whole), "jobs": jobs})
        return
    for number, job in enumerate(jobs, 1):
        _show_job(number, job, None if codes else _CODES_SHOWN)
    say()
    say_table(("dataset", "keys", "requests", "time", "disk"), map(_row, whole.datasets))
    say()
    _show_total(whole)


def _describe(job: "Job", today: date) -> dict[str, Any]:
    from harvester.datasets.request import KeyKind

    period = job.period(today) if job.folder.dataset.series else None
    has_codes = job.folder.kind not in (KeyKind.PROFILES, KeyKind.PERIOD)
    codes = [listed._asdict() for listed in job.keys] if job.keys else "all"
    return {
        "folder": job.folder.name,
        "account": job.account,
        "first_day": period and period.first,
        "last_day": period and period.last,
        "profiles": job.profiles,
        "all_profiles": job.all_profiles,
        "asked_by": job.folder.kind,
        "codes": codes if has_codes else [],
    }


def _show_job(number: int, job: dict[str, Any], limit: int | None) -> None:
    days = f", {job['first_day']} to {job['last_day']}" if job["first_day"] else ""
    say(f"Job {number}: {job['folder']}{days}")
    if job["profiles"]:
        represented = " and all that it represents" if job["all_profiles"] else ""
        say_wrapped(f"profiles: {', '.join(job['profiles'])}{represented}", indent="  ")
    if (codes := job["codes"]) == "all":
        say(f"  {job['asked_by']}: all")
    elif codes:
        say(f"  {job['asked_by']}: {len(codes):,}")
        for each in codes[:limit]:
            profile = f" (profile {each['profile']})" if each["profile"] else ""
            say(f"    {each['code']}{profile}")
        if limit and len(codes) > limit:
            say(f"    ...and {len(codes) - limit:,} more. --codes lists them all.")


def _row(each: "FolderEstimate") -> tuple[object, ...]:
    if not each.is_known:
        return each.folder, "?", "?", "?", "?"
    return each.folder, each.keys, each.requests, duration(each.seconds), size(each.bytes)


def _show_total(whole: "Estimate") -> None:
    if not all(each.is_known for each in whole.datasets):
        say_wrapped(
            'The total is not known: it depends on what "all" has yet to discover. A first run '
            "finds that within moments; stop it with Ctrl-C if you like, and plan again."
        )
        return
    say_wrapped(
        f"{counted(whole.requests, 'request')}: about {duration(whole.seconds)} at the quota, "
        f"as services run side by side, and about {size(whole.bytes)}."
    )
    if whole.seconds_if_monthly > whole.seconds:
        say(f"If CCEE allows only a month a request: {duration(whole.seconds_if_monthly)}.")
