from collections import Counter

import pytest

from harvester.datasets import DATASETS
from tests.support.site import clock_at, job

ALL = {"end": "2024-01-01", "profile": 1001, "profiles": "all"}


@pytest.fixture(autouse=True)
def market(site):
    site.sim.settings.any_point = False
    site.sim.settings.profiles, site.sim.settings.points_per_profile = 4, 3
    return site.sim.market


def test_every_dataset_is_harvested_with_every_field_declared(site, caplog):
    site.sim.settings.points_per_profile = 1
    site.sim.settings.encoding, site.sim.settings.gzip = "iso-8859-1", True
    assert site.configure(site.sim.jobs_toml("2024-01-01", "2024-02-29")).harvest().complete
    assert {name.partition("/")[0] for name in site.shards()} >= set(DATASETS)
    assert "undeclared" not in caplog.text
    assert "ção".encode() in b"".join(site.shards("parcela_usina").values())
    assert max(Counter(s.body for s in site.asked() if s.outcome == "ok").values()) == 1
    assert site.harvest().requests == 0


def test_each_point_is_asked_for_once_under_the_right_profile(site, market):
    site.sim.settings.page_cap = 2
    assert site.configure(job(**ALL, points="all")).harvest().complete
    asked = sorted((seen.keys[0], seen.profile) for seen in site.asked("listarMedida"))
    assert asked == sorted((point.code, point.profile) for point in market.points)
    assert len(site.records("ponto_medicao")) > len(market.points)


def test_harvesting_starts_while_discovery_is_still_paging(site):
    settings = site.sim.settings
    settings.page_cap, settings.service_latency_seconds = 1, {"PontoMedicaoBSv2": 0.2}
    site.configure(job(end="2024-01-01", points="all"), http={"concurrency": 1}).harvest()
    assert site.asked("listarMedida")[0].at < site.asked("listarPontoMedicao")[-1].at


def test_lists_are_reused_until_due_and_then_show_new_points(site, market):
    site.configure(job(**ALL, points="all")).harvest(clock_at("2025-01-01"))
    site.sim.settings.points_per_profile = 4
    assert site.harvest(clock_at("2025-01-01T23:00")).requests == 0
    site.harvest(clock_at("2025-01-02T01:00"))
    new = {point.code for point in site.sim.market.points} - {point.code for point in market.points}
    assert sorted(seen.keys[0] for seen in site.asked("listarMedida")) == sorted(new)


@pytest.mark.parametrize("operation", ["listarRepresentacao", "listarPontoMedicao"])
def test_a_failed_discovery_is_a_failure_and_is_tried_again(site, market, operation):
    site.sim.settings.script = lambda seen: "3007" if seen.operation == operation else None
    assert site.configure(job(**ALL, points="all")).harvest().exit_code == 1
    site.sim.settings.script = None
    assert site.harvest().complete
    assert len(site.shards("medida_final")) == len(market.points)


def test_when_a_refresh_of_the_list_fails_the_stored_one_still_serves(site, market):
    site.configure(job(**ALL, points="all")).harvest()
    site.sim.settings.not_authorised = {"PontoMedicaoBSv2"}
    summary = site.harvest(refresh=True)
    assert (summary.exit_code, summary.folders["medida_final"].rows) == (1, 24 * len(market.points))


def test_listed_points_find_their_profiles(site, market):
    point = market.points[-1]
    assert site.configure(job(**ALL, points=[point.code])).harvest().complete
    assert [seen.profile for seen in site.asked("listarMedida")] == [point.profile]


def test_a_mapped_point_is_tried_under_each_relation_before_it_is_empty(site, market):
    site.configure(job("ponto_mapeado", points=[market.points[0].code, "NOWHERE1"])).harvest()
    assert len(site.records("ponto_mapeado")) == 1
    assert sum(seen.keys == ("NOWHERE1",) for seen in site.asked()) == 5


def test_a_discovered_relation_needs_one_request(site, market):
    site.configure(job("ponto_mapeado", **ALL, points="all")).harvest()
    assert len(site.asked("obterPontoMapeado")) == len(site.records("ponto_mapeado")) == 12


@pytest.mark.parametrize("needs_asset", [False, True])
def test_expressions_by_parcel_add_the_asset_if_they_must(site, market, needs_asset):
    site.sim.settings.expression_needs_asset = needs_asset
    parcel = market.parcels[0].code
    assert (
        site.configure(job("expressao_contabil", None, None, parcels=[parcel])).harvest().complete
    )
    assert {r["parcela_ativo_numero_sequencial"] for r in site.records("expressao_contabil")} == {
        parcel
    }
    assert bool(site.asked("listarParcelaAtivo")) == needs_asset


def test_a_needed_companion_is_remembered(site):
    site.sim.settings.expression_needs_asset = True
    site.sim.settings.points_per_profile = 8
    parcels = [each.code for each in site.sim.market.parcels if each.profile == "1001"]
    expressions = job("expressao_contabil", None, None, parcels=parcels)
    assert site.configure(expressions, http={"concurrency": 1}).harvest().complete
    refused = {s.keys for s in site.asked("listarExpressaoContabil") if s.outcome != "ok"}
    assert len(refused) <= 2 < len(parcels)
