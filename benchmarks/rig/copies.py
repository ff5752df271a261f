"""Grows a store of measurements to a retailer's size with hard links, which take no space."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from harvester.store.digests.file import stamp_of
from harvester.store.layout import Layout, ShardId

_FOLDER = "medida_final"


def copy_points(store: Path, codes: list[str], copies: Iterable[int]) -> None:
    """Each copy adds a point for each code, with that code's files, ledger rows and digests."""
    layout, suffixes = Layout(store), [f"-{copy}" for copy in copies]
    shards = list(filter(None, map(layout.shard_at, layout.files(_FOLDER))))
    for shard in (shard for shard in shards if shard.key in codes):
        for suffix in suffixes:
            layout.path(shard._replace(key=shard.key + suffix)).hardlink_to(layout.path(shard))

    def stamp(key: str, month: str) -> int:
        return stamp_of(layout.path(ShardId(_FOLDER, key, month)).stat())

    place = layout.account("main")
    for path in (place.ledger, place.digests):
        with closing(sqlite3.connect(path)) as db, db:
            _copy_rows(db, codes, suffixes)
            if path == place.digests:  # a new link counts as touching the file
                db.create_function("stamp", 2, stamp)
                db.execute("UPDATE digests SET stamp = stamp(key, month)")


def _copy_rows(db: sqlite3.Connection, codes: list[str], suffixes: list[str]) -> None:
    for (table,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
        if "key" in columns:
            cells = ", ".join("key || ?2" if name == "key" else name for name in columns)
            db.executemany(
                f"INSERT INTO {table} SELECT {cells} FROM {table} "
                f"WHERE folder = '{_FOLDER}' AND key = ?1",
                [(code, suffix) for code in codes for suffix in suffixes],
            )
