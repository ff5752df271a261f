"""`harvester load`, and `[[load]]` after a run or a pass."""

import json
import re
import signal
import urllib.request

import pytest

import harvester
from benchmarks.rig.postgres import PASSWORD
from harvester.simulator.config import table
from tests.support.site import job, wait_for

A_DAY = job(points=["P1"], end="2024-01-01")


def load_table(to, **keys):
    return table("load", {"to": str(to), **keys})


def down(port):
    return f"postgresql://ana@127.0.0.1:{port}/energia"


def test_load_says_what_it_did(store, cli):
    store.fill("P1", "2024-01-01")
    store.register("ponto_medicao_detalhe", "P1", {"nome": "Um"})
    line = ("load", "data", "--to", "energia.db", "--dataset", "medida_final")
    [first] = json.loads(cli(*line, "--json").stdout)["loads"]
    assert first["tables"]["medida_final"] == {"rows": 24, "shards": 1}
    assert "ponto_medicao_detalhe" not in first["tables"]
    assert cli(*line) == (0, "Nothing to load: sqlite:///energia.db is up to date.\n", "")
    assert re.search(r"ponto_medicao_detalhe +1 +1\n", cli(*line[:4]).stdout)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Say where to load"),
        ("--to postgresql://ana:hunter2@127.0.0.1:{port}/e", "may not be written in the URL"),
        ("--to postgresql://ana@127.0.0.1:{port}/e?password=hunter2", "may not be written"),
        ("--to postgresql:/ana@127.0.0.1:{port}/e", "must be a database"),
        ("--to banco://127.0.0.1:{port}/e", "not a URL that SQLAlchemy knows"),
        ("--to mssql+pyodbc://127.0.0.1:{port}/e", "needs a driver"),
        ("--to e.db --dataset medida", "has no folder 'medida'"),
        ("--to e.db --password-env hunter2", "no environment variable has that name"),
        ("--to data/medida_final", "inside the store's folder"),
    ],
)
def test_bad_input_is_explained_without_the_password(store, cli, closed_port, arguments, message):
    store.fill("P1", "2024-01-01")
    done = cli("load", "data", *arguments.format(port=closed_port).split())
    assert done.returncode == 2
    assert message in done.stderr
    assert "hunter2" not in done.stdout + done.stderr


def test_the_password_comes_from_a_file(store, cli, postgresql, tmp_path):
    line = ("load", "data", "--to", postgresql.to, "--password-file", "senha.txt")
    (tmp_path / "senha.txt").write_text("hunter2\n")
    refused = cli(*line)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "password authentication failed" in refused.stderr
    assert "hunter2" not in refused.stderr
    (tmp_path / "senha.txt").write_text(f"{PASSWORD}\r\n", "utf-8-sig")
    assert cli(*line).returncode == 0


def test_a_bucket_that_does_not_exist_is_named(store, s3):
    with pytest.raises(harvester.LoadError, match=r"s3://absent/ccee \(NoSuchBucket\)"):
        harvester.load(store.root, "s3://absent/ccee")


def test_a_database_that_is_down_fails_its_load_and_nothing_else(site, cli, sqlite, closed_port):
    site.configure(A_DAY, load_table(down(closed_port)), load_table("energia.db"))
    done = cli("run", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["complete"]) == (0, True)
    assert [each["exit_code"] for each in result["loads"]] == [1, 0]
    assert f"Error: Cannot load {down(closed_port)}" in done.stderr
    assert sqlite.select("count(*)", "medida_final") == [(24,)]
    assert cli("load").returncode == 1
    with pytest.warns(RuntimeWarning, match="Cannot load"):
        assert harvester.harvest(site.config).complete


def test_the_worker_retries_a_load_and_shows_that_it_is_behind(site, postgresql, tmp_path):
    def metric(name):
        port = site.events("listening")[0]["port"]
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
            return float(re.search(rf"^harvester_{name}.* (\S+)$", page.read().decode(), re.M)[1])

    loads = load_table(postgresql.to, password_file="senha.txt")
    site.configure(A_DAY, loads, worker={"interval_seconds": 1, "listen": "127.0.0.1:0"})
    worker = site.start("worker")
    assert "senha.txt" in wait_for(lambda: site.events("load_failed"))[0]["reason"]
    assert metric("load_behind_seconds") > 0
    assert metric('loads_total{result="failed"') >= 1
    (tmp_path / "senha.txt").write_text(PASSWORD, "utf-8")
    wait_for(lambda: site.events("load_ended"))
    assert postgresql.select("count(*)", "medida_final") == [(24,)]
    worker.send_signal(signal.SIGTERM)
    assert worker.wait() == 0
    assert "s3nh@" not in site.log.read_text("utf-8")
