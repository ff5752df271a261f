"""Gets a list for discovery: from the store while it is fresh, or else from CCEE."""

from dataclasses import dataclass, field, replace

from harvester.concurrency import for_each
from harvester.datasets.model import Folder, Found
from harvester.engine.fetch.fetcher import Fetcher
from harvester.engine.plan.discovery import by_shard, revealed
from harvester.engine.plan.feed import Feed
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.work import Partition
from harvester.records import Block, Record
from harvester.store.destination import Destination

_MONTHS_AT_ONCE = 12


@dataclass
class Listings:
    """The `ListingSource` of a pass."""

    fetcher: Fetcher
    destination: Destination
    policy: RefreshPolicy
    has_failed: bool = False  # so some keys may be unknown
    folders: set[Folder] = field(default_factory=set)

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        folder, key = partition.folder, partition.key
        self.folders.add(folder)
        [(owner, history)] = await self.destination.claim(folder, [(key, partition.span)])
        is_ours = owner == self.fetcher.stats.account
        due = self.policy.due(partition, history) + self.policy.rechecks(partition, history)
        partition = replace(partition, blank=self.policy.known_blank(partition, history))
        if any(map(self.policy.is_backing_off, history.failures)):
            self.has_failed = self.fetcher.stats.is_backing_off = True

        async def read_shard(shard: tuple[str, Partition]) -> None:
            month, part = shard
            stored = await self.destination.records(folder, key, month) if is_ours else None
            if stored is None or any(map(part.span.overlap, due)):
                if await self._fetch(part, feed, keep=is_ours):
                    return
                stored = stored and await self.destination.records(folder, key, month)
            # After a failure, or a "no data" that is still in doubt, the stored list serves.
            feed.add(revealed(part, stored or ()))

        shards = by_shard(partition)
        await for_each(shards, read_shard, min(len(shards), _MONTHS_AT_ONCE))

    async def _fetch(self, partition: Partition, feed: Feed[Found], *, keep: bool) -> bool:
        """True if a whole list came. A registry's keys are passed on page by page."""
        records: list[Record] = []
        has_rows = False

        def on_page(blocks: list[Block]) -> None:
            nonlocal has_rows
            has_rows = True
            records.extend(record for block in blocks for record in block.records())
            if not partition.folder.dataset.series:
                feed.add(revealed(partition, records))
                records.clear()

        if not await self.fetcher.fetch_listing(partition, on_page, keep=keep):
            self.has_failed = True
            return False
        feed.add(revealed(partition, records))
        return has_rows
