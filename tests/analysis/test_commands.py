import json
import os
import subprocess
import sys

import duckdb
import pytest

from harvester.analysis.export import export_folder
from harvester.analysis.selection import Selection
from harvester.datasets import DATASETS
from tests.analysis.stores import HIF, timestamp
from tests.support.site import command

WITHOUT_THE_EXTRA = (
    "import sys; sys.modules.update(duckdb=None, jinja2=None, xlsxwriter=None); "
    "from harvester.cli import main; main()"
)


def test_a_harvest_of_every_dataset_can_be_analysed(site):
    site.sim.settings.points_per_profile = site.sim.settings.contracts_per_profile = 1
    site.configure(site.sim.jobs_toml("2024-01-30", "2024-02-01"))
    assert site.harvest().complete
    site.sim.settings.revision = 1
    assert site.harvest(refresh=True).complete

    points = json.loads(command("gaps", site.store, "--json").stdout)["points"]
    missing = sum(
        point["hours"]["missing"] for point in points if point["folder"] == "medida_final"
    )
    assert missing == len(site.records(status="HIF"))
    assert {sum(point["hours"].values()) for point in points} == {72}
    changes = json.loads(command("revisions", site.store, "--json").stdout)["changes"]
    assert len(changes) == len(site.revisions()) > 0
    assert command("report", site.store, "--to", site.folder / "r.html").returncode == 0

    for name, dataset in DATASETS.items():
        if records := site.records(name):
            path = site.folder / f"{name}.parquet"
            assert export_folder(site.store, name, "parquet", path, Selection()) == len(records)
            columns = duckdb.read_parquet(str(path)).columns
            assert columns == [field.name for field in dataset.record_fields]
        else:
            assert name == "medida_faltante"


def test_an_export_ignores_the_time_zone_of_the_machine(store, tmp_path):
    store.fill("P1", "2024-02-01", periodo_fim="2024-02-01T05:00:00")
    path = tmp_path / "out.parquet"
    arguments = (
        "--format",
        "parquet",
        "--to",
        path,
        "--start",
        "01/02/2024",
        "--end",
        "2024-02-01",
    )
    done = command(
        "export", store.root, "medida_final", *arguments, env=os.environ | {"TZ": "Asia/Tokyo"}
    )
    assert "Wrote 24 rows" in done.stdout
    instant = duckdb.read_parquet(str(path)).max("epoch(periodo_fim)").fetchall()
    assert instant == [(timestamp("2024-02-01T05:00"),)]


@pytest.mark.parametrize(
    ("arguments", "exit_code", "said"),
    [
        ("gaps", 0, "sent as missing  2024-01-01T03:00:00-03:00"),
        ("revisions", 0, "-10.000"),
        ("gaps --start 31/02/2024", 2, "--start: '31/02/2024' is not a date"),
        ("export medida_final --format csv --to out", 2, "'analysis' extra"),
        ("report --to out", 2, "'analysis' extra"),
    ],
)
def test_the_base_install(store, arguments, exit_code, said):
    store.fill("P1", "2024-01-01")
    store.fill("P1", "2024-01-01", changes={3: HIF})
    name, *rest = arguments.split()
    line = [sys.executable, "-c", WITHOUT_THE_EXTRA, name, str(store.root), *rest]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == exit_code
    assert said in done.stdout + done.stderr
