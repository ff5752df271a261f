"""A Parquet folder as a target, local or on S3.

A month is one file, replaced whole. Its own footer has the checksum of the shards that it was made
from, so rows and checksum cannot part, and two loads at once need no lock.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import orjson
from obstore.exceptions import BaseError
from obstore.store import LocalStore, S3Store

from harvester.analysis.output import draft_of
from harvester.analysis.sql.connection import NO_HIVE, exact_path, identifier, literal
from harvester.errors import ConfigError, LoadError
from harvester.loading.model import SHARD_ID, Claim, ShardBatch, Source, TargetTable, digest_of
from harvester.loading.workspace import Workspace

_CLAIMS = "_harvester"
_NO_MONTH = "__HIVE_DEFAULT_PARTITION__"  # Spark and DuckDB read it as null
_PATH = re.compile(r"[^/]+/(?:mes=(?P<month>[^/]+)/)?(?P<folder>[^/]+)\.parquet")
_FOOTER_BYTES = 16_384  # only a few bytes for each column follow a footer's key-value pairs
_READERS = 16


class _File(NamedTuple):
    path: str
    folder: str
    month: str
    checksum: bytes


class ParquetFolder:
    """Files are TABLE/mes=2024-01/FOLDER.parquet, or TABLE/FOLDER.parquet if there is no month."""

    def __init__(self, to: str | Path, store: Workspace) -> None:
        self._to, self._store = to, store
        self._files = (
            LocalStore(to, mkdir=True, automatic_cleanup=True)
            if isinstance(to, Path)
            else _bucket(to)
        )
        self._held: dict[str, dict[tuple[str, str], _File]] = {}

    def exists(self, table: str) -> bool:
        return bool(self._sizes(table))

    def claims(self) -> dict[str, Claim]:
        paths = [path for path in self._sizes(_CLAIMS) if path.endswith(".json")]
        try:
            claims = [Claim(**orjson.loads(bytes(self._files.get(p).bytes()))) for p in paths]
        except (ValueError, TypeError):
            raise LoadError(f"{self._to}/{_CLAIMS} is damaged. Load into a new folder.") from None
        return {claim.table_name: claim for claim in claims}

    def save(self, claim: Claim) -> None:
        with self._writing(f"{_CLAIMS}/{claim.table_name}.json") as draft:
            draft.write_bytes(orjson.dumps(claim))

    def prepare(self, table: TargetTable) -> None:
        """A folder appears with its first file."""

    def folders(self, table: str) -> set[str]:
        return {folder for folder, _ in self._ours(table)}

    def stale(self, source: Source) -> dict[str, list[str]]:
        held = self._ours(source.table.name)
        stale = {month: [""] for folder, month in held if folder == source.folder}
        for month, shards in source.checksums.items():
            stale[month] = list(shards)
            if (file := held.get((source.folder, month))) and file.checksum == digest_of(shards):
                del stale[month]
        return stale

    def replace(self, source: Source, batches: Iterable[tuple[str, ShardBatch]]) -> int:
        months = groupby(batches, itemgetter(0))
        return sum(self._write(source, month, map(itemgetter(1), its)) for month, its in months)

    def _write(self, source: Source, month: str, batches: Iterable[ShardBatch]) -> int:
        place = f"mes={month or _NO_MONTH}/" if month or source.table.is_monthly else ""
        path, sql = f"{source.table.name}/{place}{source.folder}.parquet", self._store.sql
        checksums: dict[str, bytes] = {}
        parts: list[str] = []
        order = ", ".join(map(identifier, source.table.key or source.table.index)) or "ALL"
        for batch in batches:
            if batch.damage:
                return 0  # the month as it was is better than the month without a point
            checksums |= {key: each for key, each in batch.checksums.items() if each}
            if batch.query:
                part = self._store.scratch / f"part-{len(parts)}.parquet"
                rows = f"SELECT * EXCLUDE ({SHARD_ID}) FROM ({batch.query}) ORDER BY {order}"
                sql.execute(f"COPY ({rows}) TO {literal(str(part))} (FORMAT parquet)")
                parts.append(literal(exact_path(part)))
        if not parts:
            if held := self._ours(source.table.name).get((source.folder, month)):
                with suppress(FileNotFoundError):
                    self._files.delete(held.path)
            return 0
        rows = f"read_parquet([{', '.join(parts)}], union_by_name = true, {NO_HIVE})"
        footer = f"KV_METADATA {{harvester: '{_mark(path)}{digest_of(checksums).hex()}'}}"
        with self._writing(path) as draft:
            options = f"FORMAT parquet, COMPRESSION zstd, {footer}"
            sql.execute(f"COPY (FROM {rows}) TO {literal(str(draft))} ({options})")
            return int(sql.fetchall()[0][0])

    @contextmanager
    def _writing(self, path: str) -> Iterator[Path]:
        if isinstance(self._to, Path):  # obstore would not flush it to disk
            with draft_of(self._to / path, self._store.reader) as draft:
                yield draft
        else:
            yield (draft := self._store.scratch / "upload")
            self._files.put(path, draft)

    def _sizes(self, folder: str) -> dict[str, int]:
        return {file["path"]: file["size"] for file in self._files.list(folder).collect()}

    def _ours(self, table: str) -> dict[tuple[str, str], _File]:
        """The files that a load wrote, by folder and month. Any other file is left alone."""
        if table not in self._held:
            paths = [path for path, size in self._sizes(table).items() if size]
            with ThreadPoolExecutor(_READERS) as readers:
                files = filter(None, readers.map(self._read_footer, paths))
                self._held[table] = {(file.folder, file.month): file for file in files}
        return self._held[table]

    def _read_footer(self, path: str) -> _File | None:
        with suppress(FileNotFoundError):
            if place := _PATH.fullmatch(path):
                end = self._files.get(path, options={"range": {"suffix": _FOOTER_BYTES}}).bytes()
                if found := re.search(_mark(path).encode() + b"([0-9a-f]{64})", bytes(end)):
                    month = (place["month"] or "").replace(_NO_MONTH, "")
                    return _File(path, place["folder"], month, bytes.fromhex(found[1].decode()))
        return None


@contextmanager
def parquet_folder(to: str | Path, store: Workspace) -> Iterator[ParquetFolder]:
    try:
        yield ParquetFolder(to, store)
    except (BaseError, OSError) as error:
        # The server's own words may repeat the request's credentials, so only its code is kept.
        code = re.search(r"<Code>(\w+)</Code>", str(error))
        reason = code[1] if code else str(error).partition("\n")[0].partition("<")[0]
        check = "the folder is writable" if isinstance(to, Path) else "the AWS_ variables reach it"
        raise LoadError(
            f"Cannot load {to} ({reason}). Check that {check}. The next load carries on from here."
        ) from None


def _bucket(url: str) -> S3Store:
    """The address and the credentials come from AWS's usual variables."""
    has_no_role = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    if has_no_role and not {"AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE"} & set(os.environ):
        raise ConfigError(f"{url} needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Set them.")
    return S3Store.from_url(
        url.rstrip("/"),
        # Plain http happens only if AWS_ENDPOINT_URL asks for it.
        client_options={"allow_http": True, "timeout": timedelta(minutes=10)},
        retry_config={"max_retries": 3},
    )


def _mark(path: str) -> str:
    """Names the file's place, so that a user's copy of it is not taken for ours."""
    return f"{hashlib.sha256(path.encode()).hexdigest()[:16]}:"
