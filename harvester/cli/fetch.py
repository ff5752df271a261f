"""`harvester fetch`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from harvester.cli.display import file_and_size, say, say_json
from harvester.cli.export import FileFormat, Flat, To
from harvester.cli.options import (
    DEFAULT_CONFIG,
    AsJson,
    End,
    ExcelBr,
    Month,
    Points,
    PointsFile,
    Start,
    Trace,
    parse_selection,
)
from harvester.cli.summary import show_problem
from harvester.wording import counted


def fetch(
    dataset: Annotated[str, Argument(metavar="DATASET", help="A dataset, or a job's folder.")],
    to: To,
    config: Annotated[
        Path, Option("--config", metavar="CONFIG", help="Says who asks.")
    ] = DEFAULT_CONFIG,
    points: Points = None,
    points_file: PointsFile = None,
    month: Month = None,
    start: Start = None,
    end: End = None,
    profile: Annotated[
        str | None, Option(metavar="CODE", help="Ask as this profile, not as the jobs do.")
    ] = None,
    account: Annotated[str | None, Option(metavar="NAME", help="Ask as this account.")] = None,
    file_format: FileFormat = None,
    flat: Flat = False,
    excel_br: ExcelBr = False,
    trace: Trace = None,
    as_json: AsJson = False,
) -> None:
    """Get one file straight from CCEE, with no store.

    It asks as the config's jobs do. --points takes whatever codes the dataset is asked by. If any
    work fails, nothing is written.

    Example: harvester fetch medida_final --points ABCDEFENTR101 --month 2024-01 --to jan.xlsx
    """
    from harvester import fetching
    from harvester.arguments import export_format
    from harvester.cli.process import run_until_interrupted
    from harvester.cli.progress import show_progress
    from harvester.clock import Clock
    from harvester.config.fetch_jobs import FetchQuestion
    from harvester.engine.runners.once import harvest

    output = fetching.Output(to, export_format(to, file_format, excel_br=excel_br), flat)
    chosen = parse_selection(points, start, end, month)
    question = FetchQuestion(
        dataset, chosen.points, points_file, chosen.start, chosen.end, profile, account
    )
    with fetching.scratch_config(config, question, output, clock := Clock()) as scratch:
        traced = replace(scratch, trace=trace)
        with show_progress() as observe:
            summary = run_until_interrupted(
                lambda stop: harvest(traced, clock, stop=stop, on_progress=observe)
            )
        rows = fetching.write(scratch, output) if summary.complete else 0
        if rows:
            summary.notes += fetching.gap_notes(scratch)
    exit_code = summary.exit_code or (0 if rows else 1)
    if as_json:
        result = {"to": to if rows else None, "rows": rows, "requests": summary.requests}
        ending = {"complete": summary.complete, "exit_code": exit_code}
        say_json({**result, **ending, "notes": summary.notes, "failures": summary.failures})
        raise Exit(exit_code)
    if rows:
        say(f"Wrote {counted(rows, 'row')} to {file_and_size(to)}.")
    elif summary.complete:
        say(f"CCEE has no rows for those codes and days, so {to} was not written.")
    else:
        say(f"The answer is incomplete, so {to} was not written.")
    for note in summary.notes:
        say(f"Note: {note}")
    for problem in summary.failures:
        show_problem(problem)
    raise Exit(exit_code)
