"""`harvester demo`."""

import os
import shlex
import shutil
import sys
import tempfile
from datetime import date
from pathlib import Path
from typing import Annotated

import orjson
import typer

from harvester.cli.display import say
from harvester.cli.options import AsJson
from harvester.cli.run import harvest_with_progress
from harvester.cli.summary import show_summary

_PERIOD = (date(2024, 1, 1), date(2024, 6, 30))
_QUOTA = 2_400  # four times CCEE's, to keep the demo short


def demo(
    output: Annotated[Path, typer.Option(metavar="DIR", help="The store.")] = Path("demo-data"),
    as_json: AsJson = False,
) -> None:
    """Harvest every dataset from the bundled simulator.

    Uses real mutual TLS on this machine, and needs no credentials.

    Example: harvester demo --output demo-data
    """
    from harvester.simulator import Settings, Simulator

    # A company's proxy cannot reach this machine's loopback.
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"
    settings = Settings(
        profiles=4, points_per_profile=2, latency_seconds=0.1, quota_requests=_QUOTA
    )
    settings.flawless = sorted(settings.market().point_by_code)[:-3]
    with (
        tempfile.TemporaryDirectory(prefix="harvester-demo-") as folder,
        Simulator(Path(folder), settings) as simulator,
    ):
        config = Path(folder, "demo.toml")
        store = orjson.dumps(str(output.absolute())).decode()
        parts = (f"output = {store}", simulator.account_toml(), simulator.jobs_toml(*_PERIOD))
        config.write_text("\n\n".join(parts), encoding="utf-8")
        summary = harvest_with_progress(config)
    show_summary(summary, as_json=as_json)
    if summary.complete and not as_json:
        _suggest_next_steps(shlex.quote(output.as_posix()))
    raise typer.Exit(summary.exit_code)


def _suggest_next_steps(store: str) -> None:
    steps = {
        f"status {store}": "what is stored, empty and failed",
        f"totals {store} --month {_PERIOD[1]:%Y-%m} --to month.xlsx": "a month's MWh by client",
        f"gaps {store}": "the hours that are missing or doubtful",
        f"export {store} medida_final --flat --to medidas.xlsx": "every hour, for Excel",
        f"report {store} --to report.html": "one page for a manager",
        "init": "a config for your own account",
    }
    say("\nThis data is simulated. Try next:")
    for command, purpose in steps.items():
        say(f"  # {purpose}\n  {own_command()} {command}")


def own_command() -> str:
    """How to run this same installation, which need not be on the PATH."""
    script = Path(sys.argv[0])
    if script.suffix == ".py":
        return f"{shlex.quote(Path(sys.executable).as_posix())} -m harvester"
    on_path = shutil.which("harvester")
    if on_path and Path(on_path).resolve().parent == script.resolve().parent:
        return "harvester"
    return shlex.quote(script.as_posix())
