import json
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from harvester.cli.app import app
from harvester.cli.demo import own_command
from harvester.cli.display import say_described
from harvester.clock import Clock
from harvester.config.load import load_config
from tests.support.site import codes, command, job


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
def test_every_help_has_an_example(name):
    shown = CliRunner().invoke(app, [*name.split(), "--help"]).output
    assert f"Example: harvester {name}" in " ".join(shown.split())


def test_help_loads_nothing_heavy():
    heavy = "{'aiohttp', 'lxml', 'pydantic', 'duckdb', 'cryptography', 'structlog'}"
    script = f"import sys, harvester.cli.app; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_init_writes_a_config_that_loads_and_never_overwrites(tmp_path):
    assert command("init", cwd=tmp_path).returncode == 0
    path = tmp_path / "harvester.toml"
    assert load_config(path, Clock().today()).environment == "pilot"
    path.write_text("mine")
    assert (command("init", cwd=tmp_path).returncode, path.read_text()) == (2, "mine")


def test_plan_counts_what_run_then_asks_for(site):
    site.configure(job(start="2023-01-01", end="2024-06-30", points=codes(3)), job("pld_horario"))
    plan = json.loads(command("plan", site.config, "--json").stdout)
    assert (site.asked(), site.store.exists()) == ([], False)
    summary = site.harvest()
    assert plan["requests"] == summary.requests == 3 * 2 + 2
    assert sum(each["rows"] for each in plan["datasets"]) == summary.rows
    assert plan["bytes"] == pytest.approx(sum(map(len, site.shards().values())), rel=0.25)
    assert "\n0 requests" in command("plan", site.config).stdout


def test_plan_shows_the_codes_and_profiles_that_it_understood(site, cli):
    rows = ["Ponto;Perfil", "p1;1.002", *(f"{code};" for code in codes(6))]
    (site.folder / "pontos.csv").write_text("\n".join(rows))
    site.configure(job(points_file="pontos.csv"))
    assert "profiles: 1001\n  points: 7\n    P1 (profile 1002)\n" in cli("plan").stdout
    assert ["PONTO005" in cli("plan", *flag).stdout for flag in ([], ["--codes"])] == [False, True]
    [understood] = json.loads(cli("plan", "--json").stdout)["jobs"]
    assert understood["codes"][0] == {"code": "P1", "profile": "1002"}


def test_plan_says_what_it_cannot_count_yet(site, cli):
    site.configure(job(points="all"))
    shown = cli("plan").stdout
    assert "not known" in shown
    assert " B" not in shown
    assert "0.0 s" not in shown
    site.harvest()
    found = len(site.shards("medida_final"))
    site.configure(job(end="2024-02-29", points="all"))
    assert json.loads(cli("plan", "--json").stdout)["requests"] == found
    assert "not known" not in cli("plan").stdout


@pytest.mark.parametrize(
    ("started", "on_path", "suggested"),
    [
        ("env/bin/harvester", "env/bin/harvester", "harvester"),
        ("env/bin/harvester", None, "env/bin/harvester"),
        ("env/bin/harvester", "other/harvester", "env/bin/harvester"),
        ("harvester/__main__.py", None, "env/bin/python -m harvester"),
    ],
)
def test_the_demo_suggests_commands_that_can_be_run(monkeypatch, started, on_path, suggested):
    monkeypatch.setattr(sys, "argv", [started])
    monkeypatch.setattr(sys, "executable", "env/bin/python")
    monkeypatch.setattr("shutil.which", lambda _: on_path)
    assert own_command() == suggested


def test_descriptions_wrap_on_a_terminal_and_not_in_a_pipe(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    table = ("name", "holds"), [("pld", "prices " * 7)]
    say_described(*table)
    assert len(capsys.readouterr().out.splitlines()) == 2
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    say_described(*table)
    assert capsys.readouterr().out.splitlines()[2] == "      prices prices"
