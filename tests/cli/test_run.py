import json

from harvester.simulator.settings import DEFAULT_PASSWORD
from tests.support.site import codes, command, job


def test_a_wrong_password_is_sent_exactly_once_and_shown_nowhere(site):
    site.sim.settings.latency_seconds = 0.1
    site.configure(site.sim.jobs_toml("2024-01-01", "2024-12-31"))
    site.sim.settings.users = {"simulado": "another"}
    done = site.run()
    assert (done.returncode, len(site.asked())) == (3, 1)
    assert "lock the user out" in done.stdout
    files = b"".join(path.read_bytes() for path in site.store.rglob("*") if path.is_file())
    assert DEFAULT_PASSWORD.encode() not in files + (done.stdout + done.stderr).encode()


def test_an_unrepresented_profile_fails_alone_and_is_retried_by_the_next_run(site):
    site.sim.settings.unrepresented = {"1002"}
    site.configure(job(points=codes(5), profile=1002), job(points=["P1"]))
    done = site.run()
    assert (done.returncode, len(site.shards())) == (1, 1)
    for expected in ("profile 1002", "5 pieces", "transactionId: ", "What to do: "):
        assert done.stdout.count(expected) == 1
    assert all(json.loads(line)["event"] for line in done.stderr.splitlines())

    status = json.loads(command("status", site.store, "--json").stdout)
    assert [(d["stored"], d["failed"], d["pending"]) for d in status["datasets"]] == [(1, 5, 5)]
    assert all(failure["transaction_id"] for failure in status["failures"])

    site.sim.settings.unrepresented = set()
    summary = json.loads(site.run("--json").stdout)
    assert (summary["complete"], summary["requests"], summary["rows"]) == (True, 5, 5 * 744)
    assert "Failed" not in command("status", site.store).stdout
    assert "Nothing to fetch" in site.run().stdout


def test_an_unauthorised_service_fails_alone(site):
    site.sim.settings.not_authorised = {"ListarMedidaBSv1"}
    summary = site.configure(job(points=codes(200)), job("pld_horario")).harvest()
    assert (summary.exit_code, summary.rows) == (1, 744)
    assert len(site.asked("listarMedida")) <= 32
    assert "was not tried" in summary.notes[0]


def test_a_lower_quota_is_learnt_and_said(site):
    site.sim.settings.quota_requests = 10
    account = site.sim.account_toml(quota=(30, 1))
    site.configure(
        job(points=codes(25), end="2024-01-01"), accounts=account, http={"max_attempts": 1}
    )
    summary = site.harvest()
    assert summary.complete
    assert "slowed" in summary.notes[0]


def test_a_bad_config_sends_nothing(site):
    done = site.configure(job(points=["P1"]), job(pionts=["P2"])).run()
    assert (done.returncode, done.stdout, site.asked(), site.store.exists()) == (2, "", [], False)
    assert "harvester.toml, [[job]] 2, key 'pionts'" in done.stderr


def test_a_corrected_mistake_leaves_no_failure_behind(site):
    site.sim.settings.refused_keys = {"TYPO1": "3006"}
    site.configure(job(points=["TYPO1"])).harvest()
    site.configure(job(points=["P1"])).harvest()
    assert json.loads(command("status", site.store, "--json").stdout)["failures"] == []


def test_status_fits_eighty_columns(site, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    site.sim.settings.unrepresented = {"1002"}
    contract = site.sim.market.contracts[0]
    longest = job("montante_obrigacao_entrega", contracts=[contract.code], profile=contract.profile)
    site.configure(longest, job(points=codes(12), profile=1002)).harvest()
    shown = cli("status", "data").stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert "Affects: medida_final PONTO000, 2024-01-01 to 2024-01-31" in shown
    assert "and 2 more" in shown


def test_one_fix_is_picked_up_without_asking_for_everything(site, cli):
    site.configure(job(end="2024-03-31", points=["P1", "P2"]), job("pld_horario")).harvest()
    site.sim.requests.clear()
    done = cli("run", "--refresh", "--points", "p2", "--month", "02/2024")
    assert (done.returncode, site.periods()) == (0, [("2024-02-01", "2024-02-29")])
    assert [seen.keys for seen in site.asked()] == [("P2",)]
    mistyped = cli("run", "--points", "P3").stdout
    assert "no job wants P3" in mistyped
    assert "next run" not in mistyped
    assert "Use one of: medida_final, pld_horario" in cli("run", "--dataset", "pld").stderr


def test_a_stray_no_data_and_a_cut_month_lose_nothing(site):
    settings = site.sim.settings
    settings.max_rows = 500
    settings.script = lambda _: "3001" if len(site.asked()) in (1, 3) else None
    assert site.configure(job(points=["P1"])).run().returncode == 0
    assert len(set(site.starts())) == len(site.starts()) == 744
