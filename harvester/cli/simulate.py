"""`harvester simulate`."""

import shlex
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from typer import Option

from harvester.errors import ConfigError

Value = TypeVar("Value")
Repeated = list[str] | None

_CONFIG_DAYS = 90


def simulate(
    folder: Annotated[
        Path, Option("--dir", help="Gets the certificates, secrets and config.toml.")
    ] = Path("simulator"),
    port: Annotated[int, Option(help="Port on 127.0.0.1; 0 takes any free one.")] = 0,
    log: Annotated[Path | None, Option(help="Append a JSON line for each request.")] = None,
    tls: Annotated[bool, Option(help="Mutual TLS, or plain http.")] = True,
    tls_quirk: Annotated[
        str, Option(metavar="QUIRK", help="A server's or a company's oddity; see the manual.")
    ] = "",
    certificate_days: Annotated[
        int, Option(help="Days until the client's certificate expires; may be negative.")
    ] = 365,
    user: Annotated[
        Repeated, Option(metavar="NAME", help="A login with its own quota. Repeatable.")
    ] = None,
    profiles: Annotated[int, Option(help="Profiles, the account's own included.")] = 3,
    points_per_profile: Annotated[int, Option(help="Metering points of each profile.")] = 2,
    contracts_per_profile: Annotated[int, Option(help="Contracts of each profile.")] = 2,
    any_point: Annotated[
        bool, Option("--any-point", help="Serve measurements for every code and profile.")
    ] = False,
    seed: Annotated[int, Option(help="Decides the values and the faults.")] = 0,
    now: Annotated[
        str | None, Option(metavar="TIME", help="Where the data ends; default: the real clock.")
    ] = None,
    revision: Annotated[int, Option(help="Raise it to change about 2% of the hours.")] = 0,
    quota_requests: Annotated[int, Option(help="Requests per window, user and service.")] = 600,
    quota_seconds: Annotated[float, Option(help="Length of the sliding window.")] = 60,
    quota_refusal: Annotated[str, Option(metavar="2003|429", help="Fault or status.")] = "2003",
    retry_after_seconds: Annotated[
        int | None, Option(help="Send Retry-After with quota refusals and HTTP 503.")
    ] = None,
    latency_seconds: Annotated[float, Option(help="Wait before each reply.")] = 0,
    service_latency_seconds: Annotated[
        Repeated, Option(metavar="SERVICE=SECONDS", help="One service's latency. Repeatable.")
    ] = None,
    gzip: Annotated[bool, Option("--gzip", help="Compress for clients that accept it.")] = False,
    encoding: Annotated[str, Option(metavar="utf-8|iso-8859-1", help="Of replies.")] = "utf-8",
    hour_label: Annotated[
        str, Option(metavar="start|end", help="The end of the hour that periodo/fim names.")
    ] = "start",
    optional_fields: Annotated[
        bool, Option("--optional-fields", help="Add every optional element to hourly rows.")
    ] = False,
    row_shape: Annotated[
        str, Option(metavar="SHAPE", help="Of hourly rows: plain, undeclared, prefixed or uneven.")
    ] = "plain",
    two_subtypes: Annotated[
        Repeated, Option(metavar="POINT", help="Has net and gross rows. Repeatable.")
    ] = None,
    begins: Annotated[
        Repeated, Option(metavar="POINT=TIME", help="Has no earlier rows. Repeatable.")
    ] = None,
    absent: Annotated[
        Repeated, Option(metavar="POINT=TIME/TIME", help="Has no rows between. Repeatable.")
    ] = None,
    max_days: Annotated[int | None, Option(help="The longest period for listarMedida.")] = None,
    too_long: Annotated[
        str, Option(metavar="fault|no-data|stall", help="What a longer period gets.")
    ] = "fault",
    max_rows: Annotated[int | None, Option(help="Cut listarMedida replies silently.")] = None,
    cut_end: Annotated[str, Option(metavar="tail|head", help="The end that is lost.")] = "tail",
    page_cap: Annotated[int | None, Option(help="Shrink larger pages silently.")] = None,
    page_refused_above: Annotated[int | None, Option(help="Refuse larger pages.")] = None,
    expression_needs_asset: Annotated[
        bool, Option("--expression-needs-asset", help="Refuse expressions by parcel alone.")
    ] = False,
    weeks_cross_years: Annotated[
        bool, Option(help="Let a weekly price's period cross New Year.")
    ] = True,
    refused_key: Annotated[
        Repeated, Option(metavar="KEY=CODE", help="Always gets this fault. Repeatable.")
    ] = None,
    unrepresented: Annotated[
        Repeated, Option(metavar="PROFILE", help="Is listed but refused. Repeatable.")
    ] = None,
    not_authorised: Annotated[
        Repeated, Option(metavar="SERVICE", help="Answers fault 2001. Repeatable.")
    ] = None,
    denied: Annotated[
        Repeated, Option(metavar="SERVICE", help="Answers fault 4001. Repeatable.")
    ] = None,
    down: Annotated[
        Repeated, Option(metavar="SERVICE", help="Answers HTTP 503. Repeatable.")
    ] = None,
    fault_rate: Annotated[float, Option(help="Share of replies that go wrong, 0 to 1.")] = 0,
    fault_kinds: Annotated[
        str | None, Option(metavar="KIND,KIND", help="Default: every passing kind.")
    ] = None,
    stall_seconds: Annotated[float, Option(help="How long a stall or a drip lasts.")] = 10,
) -> None:
    """Serve a stand-in for CCEE on loopback, and write a config that points at it.

    Example: harvester simulate --profiles 20 --latency-seconds 1 --fault-rate 0.1
    """
    from harvester.simulator import PASSING_FAULT_KINDS, Settings, Simulator, config
    from harvester.simulator.settings import DEFAULT_PASSWORD, DEFAULT_USERNAME

    holes: dict[str, list[tuple[datetime, datetime]]] = {}
    for point, hole in _pairs("--absent", absent, _period):
        holes.setdefault(point, []).append(hole)
    settings = Settings(
        tls=tls,
        tls_quirk=tls_quirk,
        certificate_days=certificate_days,
        users=dict.fromkeys(user or [DEFAULT_USERNAME], DEFAULT_PASSWORD),
        profiles=profiles,
        points_per_profile=points_per_profile,
        contracts_per_profile=contracts_per_profile,
        any_point=any_point,
        seed=seed,
        now=None if now is None else _parse("--now", now, datetime.fromisoformat),
        revision=revision,
        quota_requests=quota_requests,
        quota_seconds=quota_seconds,
        quota_refusal=quota_refusal,
        retry_after_seconds=retry_after_seconds,
        latency_seconds=latency_seconds,
        service_latency_seconds=dict(
            _pairs("--service-latency-seconds", service_latency_seconds, float)
        ),
        gzip=gzip,
        encoding=encoding.lower(),
        hour_label=hour_label,
        optional_fields=optional_fields,
        row_shape=row_shape,
        two_subtypes=set(two_subtypes or ()),
        begins=dict(_pairs("--begins", begins, datetime.fromisoformat)),
        absent=holes,
        max_days=max_days,
        too_long=too_long,
        max_rows=max_rows,
        cut_end=cut_end,
        page_cap=page_cap,
        page_refused_above=page_refused_above,
        expression_needs_asset=expression_needs_asset,
        weeks_cross_years=weeks_cross_years,
        refused_keys=dict(_pairs("--refused-key", refused_key, str)),
        unrepresented=set(unrepresented or ()),
        not_authorised=set(not_authorised or ()),
        denied=set(denied or ()),
        down=set(down or ()),
        fault_rate=fault_rate,
        fault_kinds=fault_kinds.replace(",", " ").split() if fault_kinds else PASSING_FAULT_KINDS,
        stall_seconds=stall_seconds,
        max_seen=0,
    )
    config_file = folder / "config.toml"
    config.withdraw(config_file)
    end = settings.current_time().date() - timedelta(days=1)
    start = (end - timedelta(days=_CONFIG_DAYS)).replace(day=1)

    # SIGINT is set too, because a shell starts background jobs with it ignored.
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Simulator(folder, settings, port=port, log_file=log) as sim:
        first, *others = settings.users
        accounts = sim.account_toml("main", first)
        accounts += "".join(sim.account_toml(name, name) for name in others)
        config.publish(
            config_file, accounts + sim.jobs_toml(start, end, "main" if others else None)
        )
        typer.echo(f"Simulating CCEE at {sim.url} (Ctrl-C stops it). In another terminal:")
        typer.echo(f"  harvester run {_shell_word(config_file)}")
        while True:
            time.sleep(1)  # unlike waiting on a lock, this can be interrupted on Windows


def _pairs(flag: str, texts: Repeated, parse: Callable[[str], Value]) -> list[tuple[str, Value]]:
    pairs = []
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if not name:
            raise ConfigError(f"{flag} takes NAME=VALUE, not {text!r}. See --help.")
        pairs.append((name, _parse(flag, value, parse)))
    return pairs


def _parse(flag: str, text: str, parse: Callable[[str], Value]) -> Value:
    try:
        return parse(text)
    except ValueError:
        raise ConfigError(
            f"{flag} cannot read {text!r}. See --help; a TIME is like 2024-03-01T12:00."
        ) from None


def _period(text: str) -> tuple[datetime, datetime]:
    start, end = map(datetime.fromisoformat, text.split("/"))
    return start, end


def _shell_word(path: Path) -> str:
    return f'"{path}"' if sys.platform == "win32" else shlex.quote(str(path))
