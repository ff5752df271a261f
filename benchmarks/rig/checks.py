"""A figure counts only if the work behind it was right."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import orjson


class CheckFailed(Exception):
    """A process failed, or its output is wrong."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise CheckFailed(complaint)


def require_same(what: str, expected: Mapping[str, object], found: Mapping[str, object]) -> None:
    require(expected, f"{what}: there is nothing to compare.")
    names = sorted(name for name in {*expected, *found} if expected.get(name) != found.get(name))
    require(not names, f"{what}: {len(names)} differ, such as {', '.join(names[:3])}.")


def record_digests(folder: Path) -> dict[str, int]:
    """A digest of each point's month of hourly records, whatever their files, order or spacing."""
    digests: Counter[str] = Counter()
    for path in folder.rglob("*.ndjson"):
        for record in map(orjson.loads, path.read_bytes().splitlines()):
            month = f"{record['ponto_medicao_codigo']} {record['periodo_fim'][:7]}"
            # A sum ignores order and, unlike XOR, notices a record that is there three times.
            digests[month] += hash(orjson.dumps(record, option=orjson.OPT_SORT_KEYS))
    return dict(digests)


def shard_digests(store: Path) -> dict[str, str]:
    """A digest of the bytes of every file in a store's dataset folders."""
    return {
        path.relative_to(store).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in store.glob("[!_]*/**/*")
        if path.is_file()
    }
