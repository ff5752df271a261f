"""`fetch`: one question, asked as the config's jobs would, with no store."""

import csv
import json
from datetime import date
from pathlib import Path

import pytest

import harvester
from harvester.config.fetch_jobs import FetchQuestion, jobs_for
from harvester.config.load import load_config
from tests.support.site import hours, job

DAY = ("--start", "2023-05-01", "--end", "2023-05-01")
ACCOUNT = 'environment = "pilot"\nusername = "u"\npassword_env = "P"\ncertificate = "c.pfx"\n'


def test_a_point_and_a_month_go_into_a_file(site, cli):
    site.configure(job("pld_horario"))
    asked = ("--points", "p1,AB13,8-01", "--month", "02/2023")
    done = cli("fetch", "medida_final", *asked, "--to", "fev.csv")
    assert (done.returncode, site.store.exists()) == (0, False)
    assert {(seen.operation, seen.profile) for seen in site.asked()} == {("listarMedida", "1001")}
    rows = list(csv.DictReader(Path("fev.csv").read_text("utf-8").splitlines()))
    assert [row["ponto_medicao_codigo"] for row in rows] == ["AB13,8-01"] * 672 + ["P1"] * 672
    missing = sum(row["status"] == "HIF" for row in rows)
    assert "of 1,344 hours have no good reading" in done.stdout
    assert f"{missing} missing" in done.stdout


def test_a_partial_answer_writes_nothing(site, cli):
    site.sim.settings.refused_keys = {"BAD1": "3006"}
    site.configure(job(points=["P1"]))
    done = cli("fetch", "medida_final", "--points", "P1,BAD1", *DAY, "--to", "a.csv", "--json")
    said = json.loads(done.stdout)
    assert (done.returncode, said["to"], Path("a.csv").exists()) == (1, None, False)
    assert "BAD1" in said["failures"][0]["examples"][0]
    with pytest.raises(harvester.IncompleteError, match="BAD1"):
        harvester.fetch(site.config, "medida_final", points=["BAD1"], month="2023-05")


def test_no_rows_is_no_success(site, cli):
    site.sim.settings.any_point = False
    site.configure(job(points=["P1"]))
    done = cli("fetch", "medida_final", *DAY, "--to", "a.csv")
    assert (done.returncode, Path("a.csv").exists()) == (1, False)
    assert "no rows" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("medida_fnal --month 2023-05 --to a.csv", "Did you mean 'medida_final'"),
        ("medida_final --to a.csv", "--month"),
        ("medida_final --month 2023-05 --to a.pdf", "a.pdf"),
        ("medida_final --month 2023-05 --to data/medida_final/a.csv", "inside the store"),
        ("medida_final --month 2023-05 --to a.csv --profile abc", "digits only"),
        ("medida_final --month 2023-05 --to a.csv --points ,", "empty"),
        ("medida_consolidada --month 2023-05 --to a.csv", "name its points"),
        ("pld_horario --month 2023-05 --to a.csv --points P1", "not asked for by code"),
        ("pld_horario --month 2023-05 --to a.xlsx --format scde", "hourly measurements"),
        ("resultado_relatorio --month 2023-05 --to a.csv", "needs a job"),
    ],
)
def test_a_bad_question_sends_nothing(site, cli, line, message):
    site.configure(job(points=["P1"]))
    done = cli("fetch", *line.split())
    assert (done.returncode, site.asked()) == (2, [])
    assert message in done.stderr


def test_python_gets_the_records_and_the_file(site):
    site.configure(job(points=["P1"]))
    to = site.folder / "precos.parquet"
    records = harvester.fetch(site.config, "pld_horario", start="1/5/2023", end="1/5/2023", to=to)
    assert [record["intervalo_inicio"] for record in records] == hours("2023-05-01", "2023-05-01")
    assert (to.exists(), site.store.exists()) == (True, False)
    with pytest.warns(harvester.IncompleteDataWarning, match="missing"):
        harvester.fetch(site.config, "medida_final", month="2023-05")


@pytest.fixture
def ask(tmp_path):
    """Gives (account, code, profiles) for each way in which a code would be asked for."""

    def ask(jobs, dataset, *codes, **question):
        accounts = "".join(f'[[account]]\nname = "{name}"\n{ACCOUNT}' for name in "ab")
        (path := tmp_path / "harvester.toml").write_text(accounts + "".join(jobs))
        config = load_config(path, date(2025, 1, 1))
        ask.jobs = jobs_for(
            FetchQuestion(dataset, codes, start=date(2023, 5, 1), **question), config
        )
        return [
            (each.account, code, *([profile] if profile else each.profiles))
            for each in ask.jobs
            for code, profile in each.keys
        ]

    return ask


@pytest.mark.parametrize("dataset", ["medida_final", "medida_consolidada"])
def test_a_code_is_asked_for_as_the_jobs_would(ask, tmp_path, dataset):
    (listed := tmp_path / "pontos.csv").write_text("Ponto;Perfil\nP2;22\n")
    jobs = [
        job(account="a", profile=11, points=["P1"], hour_label="end"),
        job(account="a", profile=None, points_file="pontos.csv", hour_label="end"),
        job(account="b", profile=33, points=["P3"], hour_label="end"),
        job(account="b", profile=44, points="all", hour_label="end"),
    ]
    assert ask(jobs, dataset, "P1", "P2") == [("a", "P1", "11"), ("a", "P2", "22")]
    assert {each.folder.hour_label for each in ask.jobs} == {"end"}
    assert ask(jobs, dataset, "P3") == [("b", "P3", "33"), ("b", "P3", "44")]
    assert ask(jobs, dataset, "P9", account="a") == [("a", "P9", "11"), ("a", "P9", "22")]
    assert ask(jobs, dataset, "P2", profile=55) == [("a", "P2", "55")]
    assert ask(jobs, dataset, codes_file=listed, profile=55) == [("a", "P2", "22")]
    with pytest.raises(harvester.ConfigError, match="--account: a, b"):
        ask(jobs, dataset, "P9")


def test_a_folder_brings_its_filters_and_a_dataset_does_not(ask):
    jobs = [job(account="a", points=["P1"], folder="Faltas", status_medida="HIF")]
    for name, filters in (("faltas", (("status_medida", "HIF"),)), ("medida_final", ())):
        ask(jobs, name, "P1")
        assert ask.jobs[0].folder.filters == filters
