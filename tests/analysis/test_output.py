from harvester.analysis.output import draft_of
from harvester.store.reader import StoreReader


def test_a_draft_has_the_permissions_of_its_surroundings(store, tmp_path):
    (ordinary := tmp_path / "out" / "ordinary").mkdir(parents=True)
    with draft_of(ordinary.with_name("a.csv"), StoreReader(store.root)) as draft:
        assert draft.parent.stat().st_mode == ordinary.stat().st_mode
        draft.write_text("whole")
    assert sorted(path.name for path in ordinary.parent.iterdir()) == ["a.csv", "ordinary"]
