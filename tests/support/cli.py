"""Runs the command in this process, which is many times quicker than starting one."""

import logging
import sys
from typing import NamedTuple
from unittest.mock import patch

import pytest

from harvester.cli import main
from harvester.log import STANDARD_LOGGER


class Done(NamedTuple):
    returncode: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """`cli("status", store)`, with the test's own folder as the current one."""
    monkeypatch.chdir(tmp_path)
    # A command sets up logging and the collector for its whole process.
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)

    def run(*arguments):
        capsys.readouterr()
        line = ["harvester", *map(str, arguments)]
        with patch.object(sys, "argv", line), pytest.raises(SystemExit) as ended:
            main()
        return Done(ended.value.code, *capsys.readouterr())

    yield run
    logging.captureWarnings(False)
    STANDARD_LOGGER.setLevel(logging.NOTSET)
