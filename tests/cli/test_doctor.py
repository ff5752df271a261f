import asyncio
import json

import pytest

from harvester.client.credentials import Credentials
from harvester.clock import Clock
from harvester.config.load import load_config
from harvester.datasets import DATASETS
from harvester.engine.runners.doctor import examine
from harvester.engine.runners.doctor.certificate import check_certificate
from harvester.engine.runners.doctor.checks import Findings
from harvester.simulator import Settings, Simulator
from harvester.simulator.certificates import Certificates
from tests.support.site import codes, job


def checks(site, name=None):
    return [c for c in asyncio.run(examine(site.config, Clock())) if name in (None, c.check)]


def failed(site):
    return [(check.check, check.exit_code) for check in checks(site) if check.result == "failed"]


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_good_set_up_passes_with_a_request_for_each_operation_and_profile(site, cli):
    site.configure(job(points=codes(50), profiles=[1001, 1002]), job(points="all", profile=1002))
    done = cli("doctor", site.config, "--json", "--trace", "trace")
    assert (done.returncode, site.store.exists()) == (0, False)
    found = json.loads(done.stdout)["checks"]
    assert [check["check"] for check in found] == [
        *("config", "secrets", "certificate", "expiry", "chain", "proxy", "connection"),
        *("server TLS", "client TLS", "login", "profile", "profile", "service", "service"),
        "disk",
    ]
    assert {check["result"] for check in found} == {"ok"}
    assert "Servidor Web" in found[2]["detail"]
    assert (len(site.asked("listarMedida")), len(site.asked("listarPontoMedicao"))) == (2, 1)
    assert len(list(site.folder.glob("trace/*"))) == len(site.asked())


def test_every_operation_of_every_dataset_is_tried_with_a_request_that_is_understood(site):
    site.configure(site.sim.jobs_toml("2024-01-01", "2024-01-31"))
    assert {check.result for check in checks(site)} == {"ok"}
    assert {seen.operation for seen in site.asked()} == {d.operation for d in DATASETS.values()}
    assert "2002" not in {seen.outcome for seen in site.asked()}


def setting(name, value):
    return lambda site: setattr(site.sim.settings, name, value)


BREAKAGES = [
    ("config", 2, lambda site: edit(site.config, "username", "user")),
    ("secrets", 2, lambda site: edit(site.config, "simulado.password", "absent")),
    ("certificate", 2, lambda site: site.sim.certificates.password_file.write_text("no")),
    ("server TLS", 3, lambda site: edit(site.config, "ca_file", "# ca_file")),
    ("client TLS", 1, setting("script", lambda _: "403")),
    ("login", 3, setting("users", {"simulado": "no"})),
    ("login", 3, setting("script", lambda _: "uncoded-bad-login")),
    ("profile", 1, setting("unrepresented", {"1002"})),
    ("service", 1, setting("not_authorised", {"listarPLD"})),
    ("disk", 1, lambda site: site.store.write_text("a file")),
]


@pytest.mark.parametrize(("step", "exit_code", "breakage"), BREAKAGES)
def test_the_step_that_is_broken_is_named(site, step, exit_code, breakage):
    breakage(site.configure(job(points=["P1"], profiles=[1001, 1002]), job("pld_horario")))
    assert failed(site) == [(step, exit_code)]
    assert sum("bad-login" in seen.outcome for seen in site.asked()) <= 1


def test_a_refused_connection_is_called_that(site):
    with Simulator(site.folder / "gone") as gone:
        site.configure(job(points=["P1"]), accounts=gone.account_toml())
    [check] = checks(site, "connection")
    assert (check.exit_code, check.detail.rpartition(": ")[2]) == (1, "connection refused")


def test_a_denied_listing_is_not_the_login_and_a_list_is_suggested(site):
    site.configure(job(points="all")).sim.settings.denied = {"listarPontoMedicao"}
    found = checks(site)
    [failure] = (check for check in found if check.result != "ok")
    assert failure.detail.startswith("listarPontoMedicao: 4001: the listing is denied")
    assert "points_file" in failure.remedy
    assert {"the password is accepted", "listarMedida answers"} <= {c.detail for c in found}


def test_one_bad_key_does_not_fail_its_service(site):
    site.configure(job(points=codes(5))).sim.settings.refused_keys = {codes(1)[0]: "4001"}
    assert failed(site) == []


def test_represented_agents_that_the_jobs_leave_out_are_mentioned(site):
    site.sim.settings.profiles = 4
    [check] = checks(site.configure(job(points=["P1"], profiles=[1001, 1002])), "represented")
    assert "1004" in check.detail
    assert "1002" not in check.detail
    assert not checks(
        site.configure(job(points="all", profile=1001, profiles="all")), "represented"
    )


def test_an_expired_and_a_foreign_certificate_are_told_apart(site):
    with Simulator(site.folder / "old", Settings(certificate_days=-1)) as old:
        site.configure(job(points=["P1"]), accounts=old.account_toml())
        assert failed(site) == [("expiry", 3)]
    (foreign := Certificates(site.folder)).prepare(365)
    site.configure(job(points=["P1"]))
    edit(site.config, site.sim.certificates.pfx.as_posix(), foreign.pfx.as_posix())
    assert failed(site) == [("client TLS", 3)]


def findings(site, *, is_ccee=False):
    """The certificate's checks alone, which send nothing."""
    [account] = load_config(site.config, Clock().today()).accounts
    found = Findings("main")
    check_certificate(Credentials.read(account), is_ccee, Clock().now(), found)
    return {check.check: check for check in found.checks}


def test_a_certificate_that_ccee_would_not_take_is_warned_of(site):
    check = findings(site.configure(job(points=["P1"])), is_ccee=True)["certificate"]
    assert check.result == "warning"
    for flaw in ("not RSA 2048", "valid for 4,365 days", "not a web server's"):
        assert flaw in check.detail
    assert "A1, A3" in check.remedy


def test_the_missing_link_of_a_chain_is_named(site):
    files, end = site.sim.certificates, "-----END CERTIFICATE-----\n"
    leaf = files.pem_chain.read_text().partition(end)[0] + end
    files.pfx.write_text(leaf + files.ca_file.read_text() + files.pem_key.read_text())
    check = findings(site.configure(job(points=["P1"])))["chain"]
    assert (check.result, check.detail) == (
        "warning",
        "the file lacks 'Intermediate', which issued 'Client'",
    )
