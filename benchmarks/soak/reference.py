"""What a run with no faults and no kills stores, and the checks of a store against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import orjson

from benchmarks.rig.checks import require, require_same, shard_digests
from harvester.store.layout import REVISIONS

_OF_THE_FETCH = ("seen_at", "transaction_id")


@dataclass(frozen=True)
class Contents:
    """Each shard's digest and each file of revisions, by path."""

    files: dict[str, object]

    @classmethod
    def read(cls, store: Path) -> Self:
        revisions = {
            path.relative_to(store).as_posix(): _revisions(path)
            for path in (store / REVISIONS).rglob("*.ndjson")
        }
        return cls({**shard_digests(store), **revisions})

    def require_equal(self, clean: "Contents") -> None:
        require_same("Files of a finished store", clean.files, self.files)

    def require_among(self, clean: Sequence["Contents"]) -> None:
        """A file that equals a clean run's is whole, and holds each record once."""
        for path, content in self.files.items():
            is_clean = any(each.files.get(path) == content for each in clean)
            require(is_clean, f"After a kill, {path} is not as any clean run leaves it.")


def require_each_record_once(store: Path) -> None:
    """The clean run is the yardstick, so it is checked on its own merits."""
    for name in shard_digests(store):
        data = (store / name).read_bytes()
        records = [orjson.dumps(orjson.loads(line)) for line in data.splitlines()]
        require(data.endswith(b"\n"), f"The clean run cut {name} short.")
        require(len(set(records)) == len(records), f"The clean run repeats a record in {name}.")


def _revisions(path: Path) -> list[dict[str, object]]:
    lines = map(orjson.loads, path.read_bytes().splitlines())
    return [{name: line[name] for name in line if name not in _OF_THE_FETCH} for line in lines]
