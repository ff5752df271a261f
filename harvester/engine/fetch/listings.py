"""Gets a list for discovery: from the store while it is fresh, or else from CCEE."""

from dataclasses import dataclass

from harvester.concurrency import for_each
from harvester.datasets.model import Found
from harvester.engine.fetch.fetcher import Fetcher
from harvester.engine.plan.discovery import by_shard, revealed
from harvester.engine.plan.feed import Feed
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.work import Partition
from harvester.records import Block, Record
from harvester.store.destination import Destination

_MONTHS_AT_ONCE = 12


@dataclass(frozen=True)
class Listings:
    """The `ListingSource` of a pass."""

    fetcher: Fetcher
    destination: Destination
    policy: RefreshPolicy

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        folder, key = partition.folder, partition.key
        [(owner, history)] = await self.destination.claim(folder, [(key, partition.span)])
        is_ours = owner == self.fetcher.stats.account
        due = self.policy.due(partition, history)

        async def read_shard(shard: tuple[str, Partition]) -> None:
            month, part = shard
            stored = await self.destination.records(folder, key, month) if is_ours else None
            is_due = stored is None or any(map(part.span.overlap, due))
            if not is_due or not await self._fetch(part, feed, keep=is_ours):
                # After a failure, which is reported, yesterday's list is better than none.
                feed.add(revealed(part, stored or ()))

        shards = by_shard(partition)
        await for_each(shards, read_shard, min(len(shards), _MONTHS_AT_ONCE))

    async def _fetch(self, partition: Partition, feed: Feed[Found], *, keep: bool) -> bool:
        """A registry's keys are passed on page by page, and a month's once it is whole."""
        records: list[Record] = []

        def on_page(blocks: list[Block]) -> None:
            records.extend(record for block in blocks for record in block.records())
            if not partition.folder.dataset.series:
                feed.add(revealed(partition, records))
                records.clear()

        if is_answered := await self.fetcher.fetch_listing(partition, on_page, keep=keep):
            feed.add(revealed(partition, records))
        return is_answered
