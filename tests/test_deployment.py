"""The alert rules and the systemd unit do what the manual says."""

import re
import shutil
import subprocess

import pytest

from tests.support.site import ROOT


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs Prometheus's promtool")
def test_alerts_fire_when_they_should():
    line = ["promtool", "test", "rules", ROOT / "tests" / "alerts.yml"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_manual_puts_the_store_where_the_unit_may_write():
    unit = (ROOT / "configs" / "harvester.service").read_text("utf-8")
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")
    settings = dict(re.findall(r"^(\w+)=-?(.*)", unit, flags=re.M))
    assert f'output = "/var/lib/{settings["StateDirectory"]}/' in manual
    assert settings["ExecStart"].split()[-1] in manual
    assert settings["EnvironmentFile"] in manual
