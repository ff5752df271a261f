"""Finds the files that are not as a ledger says. It changes nothing: `write/mend.py` does.

It goes by names, sizes and times, so a sound store costs only a listing of its folders.
"""

import os
from collections.abc import Mapping
from pathlib import Path

from harvester.datasets.model import Folder
from harvester.store.layout import MONTH_PREFIX, Layout, ShardId, trees_of
from harvester.store.ledger import Ledger
from harvester.store.manifest import Stamp
from harvester.store.names import name_for_key


def directories(layout: Layout, ledger: Ledger, folder: Folder) -> list[tuple[str, str]]:
    """Each (tree, month) that has files, or should. Shards come before their changes."""
    found = []
    for tree in trees_of(folder.name):
        months = {""}
        if folder.dataset.series:
            on_disk = {name.removeprefix(MONTH_PREFIX) for name in _entries(layout.root / tree)}
            months = on_disk | ledger.months(tree)
        found += [(tree, month) for month in sorted(months)]
    return found


def suspects(
    layout: Layout, ledger: Ledger, tree: str, month: str, is_ours: Mapping[str, bool]
) -> list[ShardId]:
    """One directory's files that are gone, touched or unrecorded."""
    directory, found = _directory(layout, tree, month), []
    entries = _entries(layout.root / directory)
    for key, stamp in ledger.stamps(tree, month).items():
        entry = entries.pop(name_for_key(key) + layout.suffix, None)
        if is_ours.get(key, True) and (entry is None or _stamp(entry) != stamp):
            found.append(ShardId(tree, key, month))
    unrecorded = filter(None, (layout.shard_at(directory + name) for name in sorted(entries)))
    return found + [file for file in unrecorded if is_ours.get(file.key)]


def missing_months(layout: Layout, ledger: Ledger, folder: str) -> dict[str, set[str]]:
    """By key, those whose shard is gone, and that the next run will therefore fetch again."""
    missing: dict[str, set[str]] = {}
    for month in ledger.months(folder):
        keys = ledger.stored_keys(folder, month)
        names = _entries(layout.root / _directory(layout, folder, month))
        for key in (key for key in keys if name_for_key(key) + layout.suffix not in names):
            missing.setdefault(key, set()).add(month)
    for shard, _ in ledger.moves():
        if shard.folder == folder:
            missing.get(shard.key, set()).discard(shard.month)
    return missing


def _directory(layout: Layout, tree: str, month: str) -> str:
    return layout.relative(ShardId(tree, "", month)).removesuffix(layout.suffix)


def _entries(directory: Path) -> dict[str, "os.DirEntry[str]"]:
    try:
        with os.scandir(directory) as entries:
            return {entry.name: entry for entry in entries}
    except (FileNotFoundError, NotADirectoryError):
        return {}


def _stamp(entry: "os.DirEntry[str]") -> Stamp | None:
    try:
        status = entry.stat()
    except FileNotFoundError:
        return None
    return Stamp(status.st_size, status.st_mtime_ns)
