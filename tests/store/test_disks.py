"""What differs between systems and disks: flushes, open files, network paths and litter."""

import errno
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import pytest

from harvester.store import disk
from harvester.store.layout import Layout
from harvester.store.ledger import Ledger
from harvester.store.verify import verify
from tests.analysis.stores import Store
from tests.support.site import job

HELD = "medida_final/mes=2024-01/P1.ndjson"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot flush a folder")
def test_folders_are_flushed_before_the_commit_and_after_the_renames(tmp_path, monkeypatch):
    store, events = Store(tmp_path), []
    store.fill("P1", "2024-01-01")
    staging, month = Layout(tmp_path).account("main").staging, (tmp_path / HELD).parent
    folders = {staging.stat().st_ino: "staging", month.stat().st_ino: "month"}
    replace = Path.replace
    monkeypatch.setattr(disk, "sync", lambda fd: events.append(folders.get(os.fstat(fd).st_ino)))
    monkeypatch.setattr(Path, "replace", lambda *paths: (events.append("rename"), replace(*paths)))
    store.fill("P2", "2024-01-01")
    assert events == [None, "staging", "rename", "month"]


def test_the_ledger_waits_for_the_disk_at_each_commit(tmp_path):
    with closing(Ledger(tmp_path / "ledger", create=True)) as ledger:
        pragmas = ("synchronous", "fullfsync", "journal_mode")
        found = [ledger._db.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas]
    assert found == [2, 1, "truncate"]


@pytest.mark.parametrize(("is_offered", "calls"), [(True, ["full"]), (False, ["full", "plain"])])
def test_macos_flushes_the_drives_own_cache_where_it_can(monkeypatch, is_offered, calls):
    def fcntl(_, command):
        made.append(command)
        if not is_offered:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    made = []
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda _: made.append("plain"))
    disk.sync(0)
    assert made == calls


@pytest.fixture
def hold(monkeypatch):
    """Opens a file as a reader would. Elsewhere, Windows' refusal to replace it is imitated."""
    move, files = disk.move, []

    def move_unless_open(source, target):
        if any(not file.closed and Path(file.name) == target for file in files):
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)

    monkeypatch.setattr(disk, "_PAUSE_SECONDS", 0)
    if sys.platform != "win32":
        monkeypatch.setattr(disk, "move", move_unless_open)
    return lambda path: files.append(path.open("rb")) or files[-1]


@pytest.mark.parametrize("held", [HELD, f"_revisions/{HELD}"])
def test_a_file_held_open_waits_and_is_named_while_the_rest_goes_on(site, hold, held):
    def revise(revision):
        site.sim.settings.revision = revision
        return site.harvest(refresh=True)

    def statuses(point):
        return {record["status"] for record in site.records(ponto_medicao_codigo=point)}

    site.configure(job(points=["P1", "P2"])).harvest()
    revise(1)
    with hold(site.store / held):
        for revision in (2, 3):
            [problem] = revise(revision).failures
            assert (problem.cause, held in problem.message) == ("file_in_use", True)
        assert ("HR" in statuses("P1"), "HEA" in statuses("P2")) == (True, True)
        assert verify(site.store).problems == []
    summary = site.harvest()
    assert (summary.complete, summary.requests, "HEA" in statuses("P1")) == (True, 0, True)
    own = [line["new"]["status"] for line in site.revisions() if line["key"] == "P1"]
    assert list(dict.fromkeys(own)) == ["HR", "HE", "HEA"]
    assert not any(Layout(site.store).account("main").staging.iterdir())


def test_a_file_that_may_not_even_be_read_is_named_and_stays_due(site, monkeypatch):
    def read_bytes(path, real=Path.read_bytes):
        if path == site.store / HELD:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return real(path)

    site.configure(job(end="2024-01-10", points=["P1", "P2"])).harvest()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", read_bytes)
        [problem] = site.configure(job(points=["P1", "P2"])).harvest().failures
    assert HELD in problem.message
    assert (site.harvest().complete, [seen.keys for seen in site.asked()]) == (True, [("P1",)])


def test_sqlite_is_given_a_network_path_or_an_odd_name_as_it_is(tmp_path):
    share = PureWindowsPath(r"\\servidor\energia\medição\ledger.sqlite")
    uri = urlsplit(disk.sqlite_uri(SimpleNamespace(absolute=lambda: share), "rw"))
    assert (uri.netloc, unquote(uri.path)) == ("", str(share))
    sqlite3.connect(disk.sqlite_uri(tmp_path / "100% #ã", "rwc"), uri=True).close()
    assert [path.name for path in tmp_path.iterdir()] == ["100% #ã"]


@pytest.mark.parametrize("name", ["run", "doctor"])
def test_a_drive_that_is_not_connected_is_said(site, cli, monkeypatch, name):
    site.configure(job(points=["P1"]), output="Q:/dados")
    if sys.platform != "win32":
        gone = (site.store, *site.store.parents)
        is_dir, lexists = Path.is_dir, os.path.lexists
        monkeypatch.setattr(Path, "is_dir", lambda path: path not in gone and is_dir(path))
        monkeypatch.setattr(os.path, "lexists", lambda path: path not in gone and lexists(path))
    done = cli(name)
    assert (done.returncode, "drive or network share" in done.stdout + done.stderr) == (1, True)


def test_litter_among_the_accounts_is_no_account(tmp_path):
    Store(tmp_path).fill("P1", "2024-01-01")
    accounts = Layout(tmp_path).account("main").folder.parent
    for name in (".DS_Store", "desktop"):
        (accounts / name).touch()
    (accounts / "@eaDir").mkdir()
    assert Layout(tmp_path).accounts() == ["main"]
    assert verify(tmp_path, repair=True).problems == []
