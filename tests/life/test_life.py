"""`make life` runs 200 seeds, and checks that the oracle catches each rule when it is undone."""

import os

import pytest

from tests.life.life import live

SEEDS = int(os.environ.get("LIFE_SEEDS", "0"))

pytestmark = pytest.mark.timeout(900)  # a life is hundreds of runs


async def believe(splitter, window, answer, *_):
    await splitter._source.deliver(window, answer)


async def nothing(*_):
    return []


UNDONE = {
    "no data is asked twice": ("engine.fetch.windows.WindowSplitter._take_no_data", believe),
    "a cut is asked again": ("engine.fetch.windows.WindowSplitter._take_rows", believe),
    "rows in doubt stay": ("store.write.doubts.Doubts.spare", lambda *_: []),
    "old answers are rechecked": ("engine.plan.refresh.RefreshPolicy.rechecks", lambda *_: []),
    "other profiles are tried": ("engine.fetch.fetcher._TaskRun._left_to_try", nothing),
    "leavers are followed": ("engine.claims.Claims.follow_leavers", nothing),
    "lost files are fetched": ("store.write.account.AccountStore.audit", nothing),
}


@pytest.mark.parametrize("seed", range(1, 1 + (SEEDS or 3)))
def test_a_retailers_life(seed, tmp_path):
    live(seed, tmp_path)


@pytest.mark.skipif(not SEEDS, reason="`make life` runs this")
@pytest.mark.parametrize(("name", "stand_in"), UNDONE.values(), ids=UNDONE)
def test_the_oracle_catches_a_rule_undone(name, stand_in, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(f"harvester.{name}", stand_in)
    with pytest.raises(AssertionError) as caught:
        for seed in range(1, 31):
            live(seed, tmp_path_factory.mktemp("life"))
    print(f"Seed {seed}: {caught.value}")
