"""Stops the store at each of its steps in turn, as a kill or a full disk would."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest

from harvester.errors import DiskError
from harvester.store import disk
from harvester.store.verify import verify
from tests.support.site import job

STEPS = ("write_durably", "sync_directory", "rename", "move")


def fail_at_step(patch, step):
    counter = itertools.count()

    def failing(real):
        def call(*arguments):
            if next(counter) >= step:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        return call

    for name in STEPS:
        patch.setattr(disk, name, failing(getattr(disk, name)))


def changes(site):
    return [(each["old"], each["new"]) for each in site.revisions()]


def test_a_stop_at_any_step_neither_loses_nor_doubles_a_revision(site, monkeypatch):
    site.configure(job(end="2024-02-29", points=["P1"])).harvest()
    old = site.shards()
    shutil.copytree(site.store, site.folder / "before")
    site.sim.settings.revision = 1
    site.harvest(refresh=True)
    new, expected = site.shards(), changes(site)
    assert expected
    for step in itertools.count():
        shutil.rmtree(site.store)
        shutil.copytree(site.folder / "before", site.store)
        with monkeypatch.context() as patch:
            fail_at_step(patch, step)
            try:
                site.harvest(refresh=True)
                break
            except DiskError as error:
                assert "No space left" in str(error)
        assert all(data in (old[name], new[name]) for name, data in site.shards().items())
        assert verify(site.store).problems == []
        assert site.harvest(refresh=True).complete
        assert (site.shards(), changes(site)) == (new, expected)
    assert step > 12


def test_a_shard_is_durable_before_it_is_renamed_into_place(site, monkeypatch):
    synced, unsynced_renames = set(), []
    fsync, replace = os.fsync, Path.replace

    def note_fsync(descriptor):
        fsync(descriptor)
        synced.add(os.fstat(descriptor).st_ino)

    def note_replace(source, target):
        unsynced_renames.extend([target] * (source.stat().st_ino not in synced))
        return replace(source, target)

    site.configure(job(end="2024-03-31", points=["P1"]))
    monkeypatch.setattr(os, "fsync", note_fsync)
    monkeypatch.setattr(Path, "replace", note_replace)
    assert site.harvest().complete
    assert (len(site.shards()), unsynced_renames) == (3, [])


def test_a_disk_that_refuses_from_the_start_sends_nothing(site, monkeypatch):
    site.configure(job(points=["P1"]))
    fail_at_step(monkeypatch, 0)
    with pytest.raises(DiskError, match="free space"):
        site.harvest()
    assert not site.asked()
