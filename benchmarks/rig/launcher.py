"""Runs a command and writes what the operating system charged it: `launcher REPORT COMMAND...`.

A child's peak memory starts from its parent's. This parent is a bare interpreter, smaller than
anything that it measures.
"""

import json
import os
import sys
import time
from pathlib import Path

_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024


def main(report: str, *command: str) -> int:
    began_at = time.monotonic()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    charged = {
        "seconds": time.monotonic() - began_at,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_megabytes": usage.ru_maxrss * _BYTES_A_UNIT / 1e6,
    }
    Path(report).write_text(json.dumps(charged))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
