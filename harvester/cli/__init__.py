"""The `harvester` command: argument parsing and display, and nothing else.

Each command imports what it needs only when it runs, so that `--help` appears at once.
"""

import io
import os
import sys


def main() -> None:
    try:
        _run()
    except KeyboardInterrupt:  # also while modules are still being imported
        sys.exit(130)


def _run() -> None:
    from harvester.cli.app import app
    from harvester.cli.display import say
    from harvester.errors import HarvesterError

    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")  # for consoles that lack a letter
    try:
        app(prog_name="harvester")
    except HarvesterError as error:
        say(f"Error: {error}", error=True)
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
