"""`harvester verify`."""

from dataclasses import asdict
from typing import Annotated

import typer

from harvester.cli.display import say, say_json
from harvester.cli.options import AsJson, StorePath
from harvester.wording import counted


def verify(
    store: StorePath,
    repair: Annotated[
        bool, typer.Option("--repair", help="Set damaged files aside. Nothing is deleted.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check every shard against its checksum.

    Names each missing, altered or stray file, and exits with 1 if there is one. After --repair,
    the next run fetches exactly what was damaged.

    Example: harvester verify data --repair
    """
    from harvester.cli.progress import send_logs_to_stderr
    from harvester.store import verify as checking

    send_logs_to_stderr()
    verdict = checking.verify(store, repair=repair)
    if as_json:
        say_json({"ok": verdict.is_sound, **asdict(verdict)})
    else:
        for finding in verdict.problems:
            done = f": {finding.repair}" if finding.repair else ""
            say(f"{finding.problem:10} {finding.path}{done}")
        problems = counted(len(verdict.problems), "problem")
        say(f"Checked {counted(verdict.files_checked, 'file')}: {problems}.")
        if verdict.problems and not repair:
            say(f"To set damaged files aside: harvester verify {store} --repair")
        elif not verdict.is_sound:
            say("Whole shards that no account claims were left in place. Harvest or move them.")
        elif verdict.problems:
            say("Repaired. The next run fetches what is now missing.")
    raise typer.Exit(0 if verdict.is_sound else 1)
