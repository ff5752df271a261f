"""`harvester doctor`."""

import shutil
import sys
import textwrap

import typer

from harvester.cli.display import say, say_json
from harvester.cli.options import AsJson, ConfigPath, Trace

_MARGIN = 22


def doctor(config: ConfigPath, trace: Trace = None, as_json: AsJson = False) -> None:
    """Check the config, certificate, connection, login and services.

    Sends a small request to each service that the jobs use and as each profile, ten at most. A
    refused password is not repeated.

    Example: harvester doctor harvester.toml
    """
    from harvester.clock import Clock
    from harvester.concurrency import run_loop
    from harvester.engine.runners.doctor import examine

    checks = run_loop(lambda: examine(config, Clock(), trace))
    exit_code = max(check.exit_code for check in checks)
    if as_json:
        say_json({"ok": exit_code == 0, "checks": checks})
        raise typer.Exit(exit_code)
    several = len({check.account for check in checks} - {None}) > 1
    for check in checks:
        whose = f"[{check.account}] " if several and check.account else ""
        _say_beside(f"{check.result.upper():8} {check.check:12} ", whose + check.detail)
        if check.remedy:
            _say_beside("", f"What to do: {check.remedy}")
    if exit_code:
        say("\nMend what failed, then check again: some checks wait for the ones before them.")
    else:
        say(f"\nReady. Next: harvester plan {config}")
    raise typer.Exit(exit_code)


def _say_beside(label: str, text: str) -> None:
    """Wrapped on a terminal. Elsewhere a check stays on one line, to be searched."""
    width = max(shutil.get_terminal_size().columns - _MARGIN, 30)
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    for line in lines if sys.stdout.isatty() else [text]:
        say(label.ljust(_MARGIN) + line)
        label = ""
