"""`harvester doctor`."""

import typer

from harvester.cli.display import say, say_json
from harvester.cli.options import AsJson, ConfigPath, Trace


def doctor(config: ConfigPath, trace: Trace = None, as_json: AsJson = False) -> None:
    """Check the config, certificate, connection and login.

    Sends one small request a profile, ten at most, and tries a password once.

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
        say(f"{check.result.upper():8} {check.check:12} {whose}{check.detail}")
        if check.remedy:
            say(f"{'':21} What to do: {check.remedy}")
    if exit_code:
        say("\nMend what failed, then check again: some checks wait for the ones before them.")
    else:
        say(f"\nReady. Next: harvester plan {config}")
    raise typer.Exit(exit_code)
