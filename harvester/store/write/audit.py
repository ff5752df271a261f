"""Before a pass plans anything, finds the files that are not as the ledger says, and mends them.

Only a file whose size or time has changed is read, so a sound store costs a listing of its folders.
"""

import os
from collections.abc import Mapping
from pathlib import Path

from harvester.datasets.model import Folder
from harvester.store.layout import ShardId, trees_of
from harvester.store.manifest import Stamp
from harvester.store.names import name_for_key
from harvester.store.write.writer import Writer


def directories(writer: Writer, folder: Folder) -> list[tuple[str, str]]:
    """Each (tree, month) that has files, or should. Shards come before their changes."""
    found = []
    for tree in trees_of(folder.name):
        months = {""}
        if folder.dataset.series:
            on_disk = {name.removeprefix("mes=") for name in _entries(writer.layout.root / tree)}
            months = on_disk | writer.ledger.months(tree)
        found += [(tree, month) for month in sorted(months)]
    return found


def suspects(writer: Writer, tree: str, month: str, is_ours: Mapping[str, bool]) -> list[ShardId]:
    """One directory's files that are gone, touched or unrecorded."""
    layout, found = writer.layout, []
    directory = layout.relative(ShardId(tree, "", month)).removesuffix(layout.suffix)
    entries = _entries(layout.root / directory)
    for key, stamp in writer.ledger.stamps(tree, month).items():
        entry = entries.pop(name_for_key(key) + layout.suffix, None)
        if is_ours.get(key, True) and (entry is None or _stamp(entry) != stamp):
            found.append(ShardId(tree, key, month))
    unrecorded = filter(None, (layout.shard_at(directory + name) for name in sorted(entries)))
    return found + [file for file in unrecorded if is_ours.get(file.key)]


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
