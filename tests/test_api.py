import asyncio
import logging
import signal
import subprocess
import sys
import threading

import pytest
import structlog

import harvester
from tests.support.site import codes, hours, job


def host_state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return handlers, logging.root.handlers[:], structlog.is_configured(), asyncio.get_running_loop()


async def test_harvest_works_inside_a_running_loop_and_leaves_the_host_alone(site, capsys):
    site.sim.settings.refused_keys = {"BAD1": "3006"}
    site.configure(job(points=["P1", "BAD1"]))
    before = host_state()
    summary = harvester.harvest(str(site.config))
    assert (host_state(), tuple(capsys.readouterr())) == (before, ("", ""))
    assert (summary.rows, summary.complete) == (744, False)
    with pytest.raises(harvester.IncompleteError, match="BAD1"):
        summary.raise_if_incomplete()
    site.sim.settings.refused_keys = {}
    assert (await harvester.harvest_async(site.config)).complete
    assert harvester.relation(site.store, "medida_final").count("*").fetchall() == [(2 * 744,)]


async def test_cancelling_frees_the_store(site):
    site.sim.settings.script = lambda _: "stall"
    running = asyncio.create_task(
        harvester.harvest_async(site.configure(job(points=["P1"])).config)
    )
    while not site.asked():  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    running.cancel()
    await asyncio.wait([running])
    site.sim.settings.script = None
    assert (await harvester.harvest_async(site.config)).rows == 744


def test_stream_gives_a_stores_records_with_no_store(site):
    site.configure(job(end="2024-02-29", points="all"), job("pld_horario"))
    streamed = list(harvester.stream(site.config, "medida_final"))
    assert (site.store.exists(), site.asked("listarPLD")) == (False, [])
    site.harvest()
    assert sorted(streamed, key=str) == sorted(site.records(), key=str)


async def test_a_stream_that_missed_something_ends_in_an_error(site):
    site.sim.settings.refused_keys = {"BAD1": "3006"}
    site.configure(job(points=["BAD1", "P1"]))
    starts = []
    with pytest.raises(harvester.IncompleteError):
        async for record in harvester.stream_async(site.config, "medida_final"):
            starts.append(record["intervalo_inicio"])
    assert starts == hours("2024-01-01", "2024-01-31")


def test_leaving_a_stream_early_stops_its_requests(site):
    site.configure(job(points=codes(500)), http={"concurrency": 2})
    records = harvester.stream(site.config, "medida_final")
    next(records)
    records.close()
    assert len(site.asked()) <= 5
    assert "harvester" not in [thread.name for thread in threading.enumerate()]


def test_errors_share_one_base(tmp_path):
    with pytest.raises(harvester.HarvesterError, match="harvester init"):
        harvester.harvest(tmp_path / "absent.toml")
    errors = [getattr(harvester, name) for name in harvester.__all__ if name.endswith("Error")]
    assert all(issubclass(error, harvester.HarvesterError) for error in errors)


@pytest.mark.parametrize(
    "script",
    [
        "records = harvester.stream(CONFIG, 'medida_final')\nfor _ in records: break",
        "records = harvester.stream_async(CONFIG, 'medida_final')\nasyncio.run(first(records))",
    ],
)
def test_a_script_that_breaks_out_of_a_stream_exits(site, script):
    site.configure(job(points=codes(200)))
    opening = "import asyncio, harvester\nasync def first(records):\n async for _ in records: break"
    text = f"{opening}\nCONFIG = {str(site.config)!r}\n{script}"
    done = subprocess.run([sys.executable, "-c", text], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
