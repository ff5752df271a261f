from harvester.engine.fetch.frontier import Frontier
from tests.support.model import days


async def test_a_check_shows_only_that_its_own_days_are_not_in_yet():
    """Before them, a point with no rows may have moved to another profile."""
    frontier = Frontier(days("2024-08-26", "2024-09-01"))
    yesterday = days("2024-09-01", "2024-09-01")
    async with frontier.check("an instant", yesterday) as check:
        assert not frontier.is_not_in_yet(yesterday)
        check.has_passed = True
    assert frontier.is_not_in_yet(yesterday)
    assert not frontier.is_not_in_yet(days("2024-08-27", "2024-08-31"))
    frontier.saw_rows(yesterday.first)
    assert not frontier.is_not_in_yet(yesterday)
