"""What a store is, and what its folders hold. All of its accounts share this file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import orjson
from filelock import FileLock

from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.store import disk
from harvester.store.layout import MONTH_PREFIX, STATE, SUFFIXES, Layout

FORMAT_VERSION = 1
_LOCK_SECONDS = 60


@dataclass
class Catalog:
    """The content of `_state/store.json`."""

    environment: str
    compression: str
    folders: dict[str, dict[str, Any]] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION

    def check(self, root: Path, environment: str, compression: str | None) -> None:
        if environment != self.environment:
            raise StoreError(
                f"The store at {root} holds data from the environment '{self.environment}', and "
                f"this config is for '{environment}'. They must not mix: set another `output`."
            )
        if compression not in (None, self.compression):
            raise StoreError(
                f'The store at {root} was created with compression = "{self.compression}". '
                "Use that, or set another `output`."
            )

    def admit(self, root: Path, folders: Iterable[Folder]) -> None:
        for folder in folders:
            wanted = folder.describe()
            # On Windows and macOS, names that differ only in case are one folder.
            name = next((n for n in self.folders if n.casefold() == folder.name.casefold()), None)
            held = self.folders.setdefault(name or folder.name, wanted)
            if held != wanted or name not in (None, folder.name):
                differences = (
                    f"{key} is {held.get(key)!r} there and {value!r} here"
                    for key, value in wanted.items()
                    if held.get(key) != value
                )
                raise StoreError(
                    f"The folder '{name}' of the store at {root} holds other data: "
                    f"{'; '.join(differences) or 'its name differs only in case'}. "
                    f'Keep them apart by giving the job folder = "{folder.name}_2".'
                )


def find_catalog(root: Path) -> Catalog | None:
    path = _path(root)
    try:
        stored = orjson.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"The store at {root} has format version {stored['format_version']}, which is "
                f"newer than this release's ({FORMAT_VERSION}). Upgrade ccee-harvester."
            )
        return Catalog(**stored)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise StoreError(
            f"Cannot read {path} ({error}). Restore it from a backup. Failing that, move it away "
            "and run the config that made this store: the data is kept."
        ) from None


def read_catalog(root: Path) -> Catalog:
    if catalog := find_catalog(root):
        return catalog
    raise StoreError(
        f"{root} is not a store: it has no {STATE}/store.json. "
        "Name the folder that a config's `output` points to, after a first `harvester run`."
    )


def prepare_store(
    root: Path, environment: str, compression: str | None, folders: Iterable[Folder]
) -> Layout:
    """Creates the store if need be, and refuses to mix anything into it that does not belong."""
    if root.is_file():
        raise StoreError(f"{root} is a file. Set `output` to a folder.")
    disk.make_directory(root / STATE)
    with shared_lock(root):
        stored = find_catalog(root)
        catalog = stored or Catalog(environment, _compression_in(root) or compression or "none")
        before = len(catalog.folders) if stored else None
        catalog.check(root, environment, compression)
        catalog.admit(root, folders)
        if len(catalog.folders) != before:
            _write(root, catalog)
    return Layout(root, catalog.compression)


def remove_folder(root: Path, name: str) -> None:
    """Frees the name for other data."""
    with shared_lock(root):
        catalog = read_catalog(root)
        catalog.folders.pop(name, None)
        _write(root, catalog)


@contextmanager
def shared_lock(root: Path) -> Iterator[None]:
    """Guards, for a moment, the files that every account's process may write."""
    with FileLock(root / STATE / "store.lock", timeout=_LOCK_SECONDS):
        yield


def _write(root: Path, catalog: Catalog) -> None:
    text = orjson.dumps(asdict(catalog), option=orjson.OPT_INDENT_2)
    disk.replace_durably(_path(root), text + b"\n")


def _path(root: Path) -> Path:
    return root / STATE / "store.json"


def _compression_in(root: Path) -> str | None:
    """A store that lost its state still shows how its shards are written."""
    for compression, suffix in SUFFIXES.items():
        if any(root.glob(f"*/{MONTH_PREFIX}*/*{suffix}")) or any(root.glob(f"*/*{suffix}")):
            return compression
    return None
