"""What one pass wants of the store: its jobs' keys, and those that it still follows."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import asdict

from harvester.config.model import Config, Job, Scope
from harvester.datasets.model import Folder
from harvester.engine.plan.leavers import Leavers
from harvester.engine.plan.ownership import Ownership
from harvester.engine.plan.refresh import RefreshPolicy
from harvester.engine.results.stats import Stats
from harvester.engine.work import Partition
from harvester.failures import Cause, Failure
from harvester.periods import day_of, subtract
from harvester.store.destination import Destination
from harvester.store.ledger import LEAVERS
from harvester.store.model import History
from harvester.store.names import MAX_NAME_LENGTH, name_for_key
from harvester.wording import some_of

_KEYS_A_CLAIM = 500

Known = list[tuple[Partition, History]]


class Claims:
    """Tells the store which days are wanted, and learns what its ledger knows of them."""

    def __init__(
        self, destination: Destination, config: Config, policy: RefreshPolicy, stats: Stats
    ) -> None:
        self._destination = destination
        self._policy = policy
        self._stats = stats
        self._scope = config.scope
        self._today = day_of(policy.now)
        self._ownership = Ownership(config, self._today, stats)
        self._followed: dict[str, set[str]] = {}
        self._discovered: dict[Folder, list[tuple[Partition, str]]] = {}  # with the last profile

    async def take(self, folder: Folder, partitions: Sequence[Partition]) -> Known:
        """The partitions that are this account's to store."""
        storable, ours = list(filter(self._is_storable, partitions)), []
        discovered = self._discovered.setdefault(folder, []) if _is_of_readings(folder) else []
        for start in range(0, len(storable), _KEYS_A_CLAIM):
            some = storable[start : start + _KEYS_A_CLAIM]
            states = await self._destination.claim(folder, [(p.key, p.span) for p in some])
            for partition, (owner, history) in zip(some, states, strict=True):
                if owner == self._stats.account:
                    ours.append((partition, history))
                    if history.last_profile and not partition.is_listed:
                        discovered.append((partition, history.last_profile))
                if self._scope.days_of(folder, partition.key, partition.span):
                    self._count(partition, owner, history)
        return ours

    async def record_moves(
        self, folder: Folder, askers: Callable[[Partition], Awaitable[Sequence[str]]]
    ) -> None:
        """Call it once all the folder's keys are taken."""
        moves = [
            (partition.key, profile)
            for partition, last_profile in self._discovered.pop(folder, ())
            for profile in await askers(partition)
            if profile != last_profile
        ]
        if moves:
            await self._destination.record_moves(folder, moves)

    async def follow_leavers(self, folder: Folder, jobs: Sequence[Job]) -> Known:
        """Call it once all the folder's keys are taken."""
        if not (_is_of_readings(folder) and any(job.keys is None for job in jobs)):
            return []
        leavers = Leavers.from_state(await self._destination.get_state(LEAVERS + folder.name))
        missing = await self._destination.unclaimed(folder, leavers.left_on)
        known = list(leavers.follow(jobs, missing, self._today, self._policy.refresh.settle_days))
        await self._destination.set_state(LEAVERS + folder.name, asdict(leavers))
        # They have left the jobs, so readers hear only of the days that have no answer yet.
        lacking = [
            (each.key, each.span)
            for each, history in known
            if history.failures or subtract(each.span, (f.span for f in history.fetches))
        ]
        await self._destination.claim(folder, lacking)
        self._followed[folder.name] = {each.key for each, _ in known}
        return known

    async def review_owners(self) -> None:
        """Best done when the other accounts' passes have said what they want."""
        for folder, owner in self._ownership.left:
            self._ownership.review(folder, owner, await self._destination.wanted_by(owner, folder))

    def notes(self) -> Iterator[str]:
        yield from self._ownership.notes()
        for folder, keys in self._followed.items():
            if keys:
                yield (
                    f"{folder}: CCEE's lists no longer show {some_of(keys)}. Their last days are "
                    "still fetched until they settle."
                )

    def _count(self, partition: Partition, owner: str, history: History) -> None:
        if self._scope != Scope():
            self._stats.names_in_scope |= partition.folder.kind.names_of(partition.key)
        if owner != self._stats.account:
            self._ownership.left[partition.folder.name, owner].append(partition)
            return
        self._stats.is_backing_off |= any(map(self._policy.is_backing_off, history.failures))
        if history.fetches:
            self._stats.answered(partition, has_rows=history.last_profile is not None)

    def _is_storable(self, partition: Partition) -> bool:
        if len(name_for_key(partition.key)) <= MAX_NAME_LENGTH:
            return True
        failure = Failure(Cause.REFUSED, "the code is too long to name a file after")
        self._stats.failed(partition.folder.name, partition.key[:40], partition.span, failure)
        return False


def _is_of_readings(folder: Folder) -> bool:
    series = folder.dataset.series
    return bool(series and (series.measured or series.until))
