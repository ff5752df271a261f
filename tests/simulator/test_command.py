import signal
import subprocess
import sys
import tomllib

import pytest
import typer
from typer.testing import CliRunner

from harvester.cli.simulate import simulate
from harvester.errors import ConfigError

PROGRAM = "import typer; from harvester.cli.simulate import simulate; typer.run(simulate)"


def failure(*arguments):
    app = typer.Typer()
    app.command()(simulate)
    error = CliRunner().invoke(app, list(map(str, arguments))).exception
    assert isinstance(error, ConfigError)
    return str(error)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_it_serves_until_signalled_and_restarts_with_the_same_certificates(tmp_path):
    roots = set()
    for stop in (signal.SIGINT, signal.SIGTERM):
        command = [sys.executable, "-c", PROGRAM, "--dir", tmp_path, "--user", "a", "--user", "b"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                announcement = process.stdout.readline() + process.stdout.readline()
            finally:
                process.send_signal(stop)
        assert process.returncode == 0
        config = tomllib.loads((tmp_path / "config.toml").read_text("utf-8"))
        assert [account["username"] for account in config["account"]] == ["a", "b"]
        assert config["account"][0]["url"] in announcement
        assert "harvester run" in announcement
        roots.add((tmp_path / "ca.pem").read_bytes())
    assert len(roots) == 1


def test_someone_elses_config_is_left_alone(tmp_path):
    (tmp_path / "config.toml").write_text("mine")
    assert "will not replace" in failure("--dir", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("flag", "value", "complaint"),
    [
        ("--fault-rate", "2", "from 0 to 1"),
        ("--fault-kinds", "html,gremlins", "gremlins"),
        ("--down", "medidas", "listarMedida"),
        ("--begins", "2024-01-01", "NAME=VALUE"),
        ("--absent", "P=2024-01-01", "--absent"),
        ("--now", "ontem", "--now"),
        ("--now", "0001-01-01", "now"),
        ("--port", "70000", "70000"),
    ],
)
def test_a_bad_flag_is_explained(tmp_path, flag, value, complaint):
    assert complaint in failure("--dir", tmp_path, flag, value)
