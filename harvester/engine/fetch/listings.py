"""Gets a list for discovery: from the store while it is fresh, or else from CCEE."""

from dataclasses import dataclass

from harvester.datasets.model import Found
from harvester.engine.fetch.fetcher import Fetcher
from harvester.engine.plan.discovery import revealed
from harvester.engine.plan.feed import Feed
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.work import Partition
from harvester.records import Block
from harvester.store.destination import Destination


@dataclass(frozen=True)
class Listings:
    """The `ListingSource` of a pass."""

    fetcher: Fetcher
    destination: Destination
    policy: RefreshPolicy

    async def read(self, partition: Partition, feed: Feed[Found]) -> None:
        def on_page(blocks: list[Block]) -> None:
            feed.add(revealed(partition, (r for block in blocks for r in block.records())))

        folder, key = partition.folder, partition.key
        [(owner, history)] = await self.destination.claim(folder, [(key, partition.span)])
        is_ours = owner == self.fetcher.stats.account
        stored = await self.destination.records(folder, key) if is_ours else None
        is_due = stored is None or self.policy.due(partition, history)
        if not is_due or not await self.fetcher.fetch_listing(partition, on_page, keep=is_ours):
            # After a failure, which is reported, yesterday's list is better than none.
            feed.add(revealed(partition, stored or ()))
