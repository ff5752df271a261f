"""Keeps learnt quotas in the ledger for a week, so that each run need not be refused anew."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from harvester.client.account import AccountClient
from harvester.clock import Clock
from harvester.periods import DAY_SECONDS
from harvester.store.destination import Destination

_STATE = "quotas"
_REMEMBER_SECONDS = 7 * DAY_SECONDS


@asynccontextmanager
async def remembering_quotas(
    client: AccountClient, destination: Destination, clock: Clock
) -> AsyncIterator[None]:
    """Wraps a pass. What was learnt under another username or `quota` does not hold."""
    account = client.account
    setting = [account.username, account.quota.requests, account.quota.seconds]
    stored = await destination.get_state(_STATE) or {}
    notes = {
        name: note
        for name, note in stored.items()
        if note["setting"] == setting and 0 <= clock.now() - note["learnt_at"] < _REMEMBER_SECONDS
    }
    client.recall({name: note["rate"] for name, note in notes.items()})
    try:
        yield
    finally:
        for service in client.services.values():
            earlier = notes.pop(service.name, {})
            if rate := service.budget.throttle.lasting_rate:
                new = {"setting": setting, "learnt_at": clock.now()}
                notes[service.name] = {**new, **earlier, "rate": rate}
        if notes != stored:
            await destination.set_state(_STATE, notes)
