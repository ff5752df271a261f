"""`harvester report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harvester.cli.display import file_and_size, say
from harvester.cli.options import Lang, StorePath


def report(
    store: StorePath,
    to: Annotated[Path, Option(metavar="FILE.html", help="The page to write or replace.")],
    lang: Lang = "en",
    dataset: Annotated[
        str | None,
        Option(metavar="FOLDER", help="The hourly measurements to show. Default: the jobs'."),
    ] = None,
) -> None:
    """Write one self-contained page on completeness, energy, gaps, revisions and failures.

    Example: harvester report data --to report.html --lang pt
    """
    from harvester.analysis.report import write_report
    from harvester.arguments import format_of

    format_of(to, {"html": ".html"})
    for shortfall in write_report(store, to, language=lang, folder=dataset):
        for line in shortfall.lines():
            say(line, error=True)
    say(f"Wrote {file_and_size(to)}.")
