"""The store as a load reads it: by checksum, and safely while a harvest changes it."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson

from harvester.analysis.sql.columns import Column, ndjson_options, typed
from harvester.analysis.sql.connection import (
    Connection,
    connect,
    exact_path,
    explained,
    literal,
    select_list,
)
from harvester.datasets.fields import FieldType
from harvester.errors import LoadError, StoreError
from harvester.loading.model import SHARD_ID, Checksums, ShardBatch
from harvester.store.layout import ShardId
from harvester.store.reader import StoreReader, open_ledger

# A batch is one transaction, and all that is in memory at once: about 100,000 hours.
_BATCH_BYTES = {"none": 32_000_000, "gzip": 2_000_000}
_BATCH_SHARDS = 1_000
_MEMORY_LIMIT = "1GB"  # DuckDB would take most of the machine's before it used the disk


@dataclass(frozen=True)
class Workspace:
    """One load's view of a store, with a DuckDB connection and a folder for scratch files."""

    reader: StoreReader
    sql: Connection
    scratch: Path
    _checksums: dict[str, Checksums] = field(default_factory=dict)

    def checksums(self, folder: str) -> Checksums:
        """As they were when first asked for."""
        if folder not in self._checksums:
            found = self._checksums[folder] = {}
            for month, key, sha256 in self._recorded(folder):
                shards = found.setdefault(month, {})
                # A key that changed hands may be in two ledgers. The file says which is right.
                if key not in shards or sha256 == _sha256(self._bytes(ShardId(folder, key, month))):
                    shards[key] = sha256
        return self._checksums[folder]

    def read(
        self, folder: str, month: str, keys: list[str]
    ) -> Iterator[tuple[ShardBatch, dict[ShardId, bytes]]]:
        """Batches that have no rows yet, each with the sound files that they are to come from."""
        left, most_bytes = sorted(keys, reverse=True), _BATCH_BYTES[self.reader.layout.compression]
        while left:
            checksums: dict[str, bytes | None] = {}
            files, damage, size = {}, [], 0
            while left and size < most_bytes and len(checksums) < _BATCH_SHARDS:
                shard = ShardId(folder, left.pop(), month)
                try:
                    data, checksums[shard.key] = self._sound(shard)
                except StoreError as error:
                    damage.append(str(error))
                    continue
                if data:
                    files[shard] = data
                    size += len(data)
            yield ShardBatch(checksums, damage=damage), files

    def query(self, columns: Sequence[Column], rows: Iterable[Mapping[str, object]]) -> str:
        """Gives Python's rows, which have SHARD_ID too, their types. Valid until the next call."""
        path = self.scratch / "rows.json"
        path.write_bytes(b"".join(orjson.dumps(row) + b"\n" for row in rows))
        as_text = [
            c._replace(type=FieldType.TEXT) if c.type is FieldType.LIST else c for c in columns
        ]
        every = [*as_text, Column(SHARD_ID, FieldType.INTEGER)]
        cells, options = select_list(typed(every)), ndjson_options(every)
        return f"SELECT {cells} FROM read_ndjson({literal(exact_path(path))}, {options})"

    def _sound(self, shard: ShardId) -> tuple[bytes | None, bytes | None]:
        """A file and its own checksum, which is not the ledger's if a harvest is replacing it."""
        reader, data = self.reader, self._bytes(shard)
        if (sha256 := _sha256(data)) == self.checksums(shard.folder)[shard.month][shard.key]:
            return data, sha256
        accounts = reader.layout.accounts()
        owners = [a for a in accounts if reader.ask(a, lambda ledger: ledger.checksum(shard))]
        if owners and not any(reader.is_in_flux(owner, shard) for owner in owners):
            raise reader.damage_error(shard, "is missing or altered")
        return (data := self._bytes(shard)), _sha256(data)

    def _recorded(self, folder: str) -> Iterator[tuple[str, str, bytes]]:
        layout, has_ledger = self.reader.layout, False
        for account in layout.accounts():
            with open_ledger(layout, account) as ledger:
                if ledger is None:
                    continue
                has_ledger = True
                for key in ledger.keys(folder):  # in short reads, which hold up no harvest
                    for month, checksum in ledger.key_checksums(folder, key, "", "9").items():
                        yield month, key, checksum.sha256
        for shard in map(layout.shard_at, () if has_ledger else layout.files(folder)):
            if shard and (sha256 := _sha256(self._bytes(shard))):
                yield shard.month, shard.key, sha256

    def _bytes(self, shard: ShardId) -> bytes | None:
        try:
            return self.reader.layout.path(shard).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self.reader.damage_error(shard, f"cannot be read ({error.strerror})") from None


@contextmanager
def workspace(root: Path) -> Iterator[Workspace]:
    reader = StoreReader(root)
    try:
        with (
            TemporaryDirectory(prefix="harvester-", ignore_cleanup_errors=True) as scratch,
            explained(root),
            connect(Path(scratch, "spill"), _MEMORY_LIMIT) as sql,
        ):
            yield Workspace(reader, sql, Path(scratch))
    except OSError as error:
        raise LoadError(
            f"Cannot finish the load ({error}). Check that the temporary folder has free space."
        ) from None


def _sha256(data: bytes | None) -> bytes | None:
    return None if data is None else hashlib.sha256(data).digest()
