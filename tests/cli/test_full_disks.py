"""A disk other than the store's is full."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harvester.client.connection.keyfile import key_file
from harvester.errors import DiskError
from tests.support.site import COMMAND, job

FULL = Path("/dev/full")


@pytest.fixture
def no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_a_full_log_disk_stops_no_harvest(site):
    site.configure(job(points=["P1"], end="2024-01-01"))
    with FULL.open("w") as full:
        ran = subprocess.run([*COMMAND, "run", site.config], stdout=subprocess.PIPE, stderr=full)
        shown = subprocess.run([*COMMAND, "datasets"], stdout=full, stderr=subprocess.PIPE)
    assert (ran.returncode, len(site.records())) == (0, 24)
    assert shown.returncode == 1
    assert shown.stderr.startswith(b"Error: cannot use the output")
    assert shown.stderr.count(b"\n") == 1


@pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="needs files in memory")
def test_on_linux_a_harvest_needs_no_temporary_folder(site, no_temporary_folder):
    assert site.configure(job(points=["P1"], end="2024-01-01")).harvest().complete


def test_elsewhere_the_temporary_folder_is_named(no_temporary_folder, monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    with pytest.raises(DiskError, match="temporary folder"), key_file(b"key"):
        pass
