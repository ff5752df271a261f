"""The list of commands."""

from typing import Annotated

import typer

from harvester.cli.datasets import datasets
from harvester.cli.demo import demo
from harvester.cli.doctor import doctor
from harvester.cli.export import export
from harvester.cli.fetch import fetch
from harvester.cli.forget import forget
from harvester.cli.gaps import gaps
from harvester.cli.init import init
from harvester.cli.load import load
from harvester.cli.plan import plan
from harvester.cli.report import report
from harvester.cli.revisions import revisions
from harvester.cli.run import run
from harvester.cli.simulate import simulate
from harvester.cli.status import status
from harvester.cli.totals import totals
from harvester.cli.verify import verify
from harvester.cli.worker import worker

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    *(demo, simulate, init, doctor, plan, run, worker, fetch),
    *(datasets, status, verify, forget, totals, gaps, revisions, export, report, load),
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ccee-harvester {version('ccee-harvester')}")
        raise typer.Exit


@app.callback()
def harvester(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Harvests CCEE's SOAP services into NDJSON files.

    Exit codes: 0 complete; 1 some work failed and the rest is stored; 2 bad config or input,
    nothing sent; 3 login, certificate or TLS refused, by CCEE or a proxy; 130 interrupted.

    Example: harvester demo
    """
