"""The docs' examples run, their links lead somewhere, and what is generated is current."""

import re
import shlex

import pytest

import harvester
from harvester.clock import Clock
from harvester.config import schema
from harvester.config.load import load_config
from harvester.datasets import DATASETS, reference
from harvester.failures import Cause
from tests.support.site import ROOT, command, job

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def text(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", text(page), flags=re.S)
    assert found
    return found


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.name)
def test_example_configs_load(path):
    assert load_config(path, Clock().today()).jobs


def test_the_dataset_reference_is_current():
    assert text("datasets.md") == reference.markdown(list(DATASETS.values())) + "\n", "make docs"


def test_every_config_key_is_documented():
    tables = (schema.AccountTable, schema.JobTable, schema.HttpTable, schema.RefreshTable)
    keys = {
        key
        for table in (*tables, schema.WorkerTable, schema.LoadTable)
        for key in table.model_fields
    }
    assert [key for key in keys if f"`{key}`" not in text("configuration.md")] == []


def test_every_cause_of_failure_is_documented():
    assert [cause for cause in Cause if f"`{cause}`" not in text("connections.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_python_examples_run_on_a_harvest(site, monkeypatch, capsys):
    monkeypatch.chdir(site.folder)
    site.configure(job(points="all", end="2024-01-03"))
    for page in ("python.md", "architecture.md"):
        for example in blocks(page, "python"):
            exec(example, {})
    assert "SIM000ENTR000" in capsys.readouterr().out


def test_the_first_harvest_guide_works_against_the_simulator(site):
    site.configure(job(points="all", end="2024-01-02"))
    lines = re.findall(r"^harvester (?!init)[^#\n]*", text("first-harvest.md"), flags=re.M)
    assert len(lines) == 7
    for line in lines:
        assert command(*shlex.split(line)[1:], cwd=site.folder).returncode == 0, line
    assert (site.folder / "relatorio.html").exists()


def test_the_portuguese_guide_gives_the_same_commands():
    def commands(page):
        return re.sub(r" +#.*", "", "".join(blocks(page, r"\w+")))

    assert commands("first-harvest.pt-BR.md") == commands("first-harvest.md")


@pytest.mark.parametrize("page", ["closing-a-month.md", "closing-a-month.pt-BR.md"])
def test_a_month_closes_as_its_page_says(site, cli, page):
    [jobs] = blocks(page, "toml")
    site.configure(jobs.replace("start = 2024-01-01", "start = 2024-01-01\nend = 2024-01-31"))
    site.sim.settings.any_point = False
    for line in blocks(page, "sh"):
        assert cli(*shlex.split(line)[1:]).returncode == 0, line
    assert len(list(site.folder.glob("*.xlsx"))) == 3
    named = {row["profile"]: (row["name"], row["cnpj"]) for row in harvester.totals("data")}
    assert named["1002"] == ("INDÚSTRIA & COMÉRCIO 001 LTDA", "00070002000100")
    assert named["1001"] == ("VAREJISTA SIMULADA S.A.", "00070001000100")
