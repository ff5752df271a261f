"""Real processes, really killed."""

import random
import signal
import sys
import time

import pytest

from harvester.store.verify import verify
from tests.support.site import codes, job, wait_for

JOB = job(end="2024-02-29", points=codes(20), window_months=1)


def test_faults_and_kills_end_in_the_same_bytes_as_a_clean_run(site):
    site.configure(JOB, output="clean").harvest()
    clean, chance = site.shards(), random.Random(7)
    settings = site.sim.settings
    settings.fault_rate, settings.stall_seconds, settings.latency_seconds = 0.25, 0.3, 0.02
    site.configure(JOB, http={"concurrency": 2, "max_attempts": 12})
    for _ in range(5):
        site.sim.requests.clear()
        process = site.start()
        wait_for(lambda process=process: len(site.asked()) > 3 or process.poll() is not None)
        time.sleep(chance.uniform(0, 0.05))
        process.kill()
        process.wait()
        assert site.shards().items() <= clean.items()
        assert verify(site.store).problems == []
    assert site.run().returncode == 0
    assert site.shards() == clean


def test_a_kill_repeats_only_what_was_in_flight_and_leaves_no_lock(site):
    site.sim.settings.latency_seconds = 0.1
    process = site.configure(JOB, http={"concurrency": 2}).start()
    wait_for(lambda: len(site.shards()) >= 20)
    process.kill()
    process.wait()
    before = len(site.asked())
    assert site.harvest().complete
    assert before + len(site.asked()) <= 40 + 4


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_a_second_process_is_refused_and_ctrl_c_keeps_what_arrived(site):
    site.sim.settings.stall_seconds = 100
    site.sim.settings.script = lambda seen: "stall" if seen.keys > ("PONTO002",) else None
    process = site.configure(JOB).start()
    wait_for(lambda: len(site.shards()) == 6)

    second = site.run()
    assert second.returncode == 2
    assert "another harvester process" in second.stderr
    assert verify(site.store).problems == []

    process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=10)
    assert process.returncode == 130
    assert "4,320 rows" in output
    site.sim.settings.script = None
    assert site.harvest().requests == 34
