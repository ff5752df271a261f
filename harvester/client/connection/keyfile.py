"""A short-lived file for `ssl`, which cannot load a key from memory."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harvester.errors import DiskError

_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def key_file(content: bytes) -> Iterator[Path]:
    """On Linux it is held in memory, so it needs no room in the temporary folder."""
    with ExitStack() as cleanup:
        try:
            if hasattr(os, "memfd_create") and _OPEN_FILES.is_dir():
                descriptor = os.memfd_create("harvester")
                cleanup.callback(os.close, descriptor)
                path = _OPEN_FILES / str(descriptor)
            else:
                folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="harvester-"))
                path = Path(folder, "client.pem")
            path.write_bytes(content)
        except OSError as error:
            raise DiskError(
                f"Loading the certificate needs a small temporary file ({error.strerror}). "
                "Free some space in the temporary folder, or set TMPDIR to another."
            ) from None
        yield path
