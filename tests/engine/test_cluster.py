import json
import os
import re

import distributed

from tests.support.site import codes, hours, job, wait_for


def configure(site, points):
    site.sim.settings.users = {"a": "segredo-a", "b": "segredo-b"}
    accounts = site.sim.account_toml("a", "a") + site.sim.account_toml("b", "b")
    jobs = [job(account=name, points=[name + code for code in codes(points)]) for name in "ab"]
    return site.configure(*jobs, accounts=accounts, http={"concurrency": 2})


def test_failures_and_exit_codes_come_back_from_a_local_cluster(site):
    configure(site, 2).sim.settings.refused_keys = {"BPONTO001": "3006"}
    done = site.run("--cluster", "local", "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["rows"]) == (1, 3 * 31 * 24)
    assert [(each["account"], each["code"]) for each in summary["failures"]] == [("b", "3006")]


def test_killing_a_worker_loses_nothing_and_only_workers_know_the_secrets(site):
    configure(site, 20).sim.settings.latency_seconds = 0.2
    by_file = site.config.read_text()
    by_variable = re.sub(
        r'\npassword_file = .*-(\w)\.password"', r'\npassword_env = "PW_\1"', by_file
    )
    site.config.write_text(by_variable)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            env={"PW_a": "segredo-a", "PW_b": "segredo-b"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for name in ("PW_a", "PW_b"):
            os.environ.pop(name, None)
        process = site.start("run", "--cluster", cluster.scheduler_address)
        wait_for(lambda: len(site.shards()) >= 4)
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        os.kill(client.run(os.getpid, workers=[busy])[busy], 9)
        assert process.wait(90) == 0
    assert site.starts() == hours("2024-01-01", "2024-01-31") * 40
    assert 40 <= len(site.asked()) <= 40 + 6
