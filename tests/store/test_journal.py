"""What is staged reads as it will be, however slow the disk is."""

from concurrent.futures import Future
from contextlib import closing

from harvester.store.layout import Layout, ShardId
from harvester.store.ledger import Ledger
from harvester.store.write import journal


class SlowestDisk:
    """Writes a file only once somebody waits for it."""

    def __init__(self, *_):
        pass

    def submit(self, work, *arguments):
        future = Future()
        future.result = lambda: work(*arguments)
        return future


def test_a_staged_file_is_read_only_once_it_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "ThreadPoolExecutor", SlowestDisk)
    shard = ShardId("medida_final", "P1", "2024-01")
    with closing(Ledger(tmp_path / "ledger", create=True)) as ledger:
        files = journal.Journal(Layout(tmp_path), tmp_path, ledger)
        files.stage(shard, [b"{}\n"])
        assert files.read(shard) == b"{}\n"
