"""Makes digests where it is cheapest: in the writer, which has each shard's columns in hand."""

import random
from collections.abc import Iterable, Sequence
from contextlib import suppress

import orjson

from harvester.datasets.model import Folder
from harvester.errors import StoreError
from harvester.log import log
from harvester.records import Block, count_rows
from harvester.store.digests.columns import columns_of, joined
from harvester.store.digests.digest import MALFORMED, Digest, edition
from harvester.store.digests.file import Entry, stamp_of
from harvester.store.inventory import AccountRecords, Condition, Inventory
from harvester.store.layout import Layout, ShardId

_SPOT_CHECKS = 16  # keys


class Digester:
    """One account's. It never fails a harvest: a shard with no digest is only slower to read."""

    def __init__(self, layout: Layout, account: AccountRecords) -> None:
        self._layout = layout
        self._account = account
        self._made: dict[ShardId, tuple[Digest, int] | None] = {}

    def prepare(
        self, folder: Folder, shard: ShardId, lines: list[bytes], blocks: Sequence[Block]
    ) -> None:
        """For a shard's staged lines. `blocks` are those that they all come from, if any."""
        dataset, self._made[shard] = folder.dataset, None
        if lines:
            with suppress(*MALFORMED):
                if count_rows(blocks) == len(lines):
                    columns = joined(blocks)
                else:
                    columns = columns_of(list(map(orjson.loads, lines)))
                self._made[shard] = Digest.of(dataset, columns), edition(dataset)

    def save(self) -> bool:
        """Call it once the prepared shards are committed. Returns whether it worked."""
        made, self._made = self._made, {}
        if not made:
            return True
        moving = self._account.moving()
        trouble = self._account.digests.update(
            (shard, self._entry(shard, *each) if each and shard not in moving else None)
            for shard, each in made.items()
        )
        if trouble:
            log.info("digests_not_saved", reason=trouble)
        return not trouble

    def drop(self, shards: Iterable[ShardId]) -> None:
        self._account.digests.update((shard, None) for shard in shards)

    def keys_to_restore(self, folder: Folder) -> list[str]:
        """All, if a spot check finds digests lacking, as after a copy. Otherwise none."""
        inventory = self._inventory(folder)
        sample = random.sample(inventory.keys, min(_SPOT_CHECKS, len(inventory.keys)))
        shards = (shard for key in sample for shard in inventory.shards(key))
        lacking = any(shard.condition is Condition.SOUND and shard.was_read for shard in shards)
        if lacking:
            log.info("restoring_digests", folder=folder.name, keys=len(inventory.keys))
        return inventory.keys if lacking else []

    def restore(self, folder: Folder, key: str) -> bool:
        inventory = self._inventory(folder)
        for shard in inventory.shards(key):
            if shard.condition is Condition.SOUND and shard.was_read:
                with suppress(StoreError):
                    if digest := inventory.digest(shard):
                        self._made[shard.id] = digest, edition(folder.dataset)
        return self.save()

    def close(self) -> None:
        self._account.digests.close()

    def _inventory(self, folder: Folder) -> Inventory:
        return Inventory(self._layout, folder, [self._account])

    def _entry(self, shard: ShardId, digest: Digest, edition: int) -> Entry | None:
        with suppress(OSError):
            if checksum := self._account.ledger.checksum(shard):
                stamp = stamp_of(self._layout.path(shard).stat())
                return Entry.of(checksum.sha256, stamp, digest.text, edition)
        return None
