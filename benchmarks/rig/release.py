"""The released harvester, taken from the repository's history to run beside this one."""

import compileall
import shutil
import subprocess
from pathlib import Path

from benchmarks.rig.checks import require

COMMIT = "461f413"
RELEASED = f"released ({COMMIT})"
_REPOSITORY = Path(__file__).parents[2]


def unpack_release(folder: Path) -> Path:
    """Gives the `source` from which to run it."""
    archive, source = folder / "release.zip", folder / "release"
    command = ["git", "archive", f"--output={archive}", COMMIT, "harvester"]
    ended = subprocess.run(command, cwd=_REPOSITORY, capture_output=True, check=False)
    require(ended.returncode == 0, f"It needs commit {COMMIT}: run `git fetch --unshallow`.")
    shutil.unpack_archive(archive, source)
    compileall.compile_dir(source, quiet=1)
    return source
