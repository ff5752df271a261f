"""The `harvester` command: argument parsing and display, and nothing else.

Each command imports what it needs only when it runs, so that `--help` appears at once.
"""

import gc
import io
import os
import sys

# Decoding and reading make millions of objects, and hardly a cycle.
_YOUNG_OBJECTS_A_COLLECTION = 20_000


def main() -> None:
    try:
        _run()
    except KeyboardInterrupt:  # also while modules are still being imported
        sys.exit(130)


def _run() -> None:
    from harvester.cli.app import app
    from harvester.cli.display import say
    from harvester.errors import HarvesterError

    gc.set_threshold(_YOUNG_OBJECTS_A_COLLECTION)
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")  # for consoles that lack a letter
    try:
        app(prog_name="harvester")
    except HarvesterError as error:
        say(f"Error: {error}", error=True)
        sys.exit(error.exit_code)
    except BrokenPipeError:
        sys.exit(1)  # the reader has gone, as `head` does
    except OSError as error:
        place = error.filename or "the output or a temporary file"
        advice = "Check that the disk is connected and has free space."
        say(f"Error: cannot use {place} ({error.strerror or error}). {advice}", error=True)
        sys.exit(1)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python would try it again while exiting, complain, and change the exit code to 120."""
    for output in filter(None, (sys.stdout, sys.stderr)):
        try:
            output.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
