import json
import os
import re

import distributed

from tests.support.site import codes, hours, job, wait_for


def configure(site, points, users="ab"):
    site.sim.settings.users = {"a": "segredo-a", "b": "segredo-b"}
    accounts = "".join(map(site.sim.account_toml, "ab", users))
    jobs = [job(account=name, points=[name + code for code in codes(points)]) for name in "ab"]
    return site.configure(*jobs, accounts=accounts, http={"concurrency": 2})


def test_a_local_cluster_keeps_a_shared_username_to_its_quota_and_reports_failures(site):
    knobs = site.sim.settings
    knobs.quota_requests, knobs.refused_keys = 4, {"BPONTO001": "3006"}
    done = configure(site, 8, users="aa").run("--cluster", "local", "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["rows"]) == (1, 15 * 31 * 24)
    assert site.sim.busiest_window(1) <= 4 + 1  # for a stamp that a busy machine makes late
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


def test_a_narrowed_run_names_the_codes_that_no_account_wants(site):
    points = ("--points", "APONTO000,BPONTO000,TYPO")
    done = configure(site, 1).run("--cluster", "local", *points, "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["rows"]) == (1, 2 * 31 * 24)
    assert [each["message"] for each in summary["failures"]] == ["no job wants TYPO"]
