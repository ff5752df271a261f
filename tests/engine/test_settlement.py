"""Contracts, companies, settlement reports and weekly prices, from a config to the store."""

import re
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

import harvester
from tests.support.site import ROOT, clock_at, job

REPORTS, LINES = "resultado_relatorio", "listarResultadoRelatorio"
NO_DATES = {"start": None, "end": None}
SALE, FUTURE, REGULATED = "600004", "600005", "600006"  # profile 1002's, beside its purchase


@pytest.fixture(autouse=True)
def market(site):
    settings = site.sim.settings
    settings.any_point, settings.points_per_profile, settings.contracts_per_profile = False, 1, 1
    return site.sim.market


def reports(**keys):
    return job(REPORTS, **{"agents": [70002], "reports": ["SUM001"], **keys})


def cells(site, heading, **equal):
    lines = site.records(REPORTS, **equal)
    return [c["valor"] for line in lines for c in line["valores"] if c["coluna"] == heading]


def test_contracts_are_asked_for_by_their_profile_in_the_months_that_they_are_valid(site, market):
    amounts = job("montante_medio", end="2024-05-31", profile=1002, contracts="all")
    assert site.configure(amounts).harvest().complete
    asked = {
        (*seen.keys, seen.profile, f"{seen.start:%F}", f"{seen.end:%F}")
        for seen in site.asked("listarMontanteEnergia")
    }
    assert asked == {
        (market.contracts[1].code, "1002", "2024-01-01", "2024-05-31"),
        (SALE, "1002", "2024-02-01", "2024-03-31"),
    }
    assert [r["papel"] for r in site.records("contrato", id=SALE)] == ["VENDEDOR"] * 2


def test_each_dataset_finds_its_own_market_and_contracts_yet_to_begin(site, market):
    later = {"start": "2034-12-01", "end": "2035-01-31", "profile": 1002, "contracts": "all"}
    site.configure(job("montante_medio", **later), job("montante_mensal", **later)).harvest()
    free = {record["contrato_id"] for record in site.records("montante_medio")}
    assert free == {market.contracts[1].code, FUTURE}
    assert [r["contrato_id"] for r in site.records("montante_mensal")] == [REGULATED] * 2


def test_jobs_with_other_dates_share_the_months_of_a_listing(site):
    site.configure(
        job("contrato", end="2024-02-29"),
        job("montante_medio", start="2024-02-01", end="2024-03-31", contracts="all"),
    )
    assert site.harvest().complete
    asked = Counter((s.kind, s.start.month) for s in site.asked("listarContrato"))
    assert (len(asked), set(asked.values())) == (6, {1})


def test_with_no_dates_only_what_is_in_force_is_asked_for(site):
    names = ("contrato", "ativo_medicao")
    jobs = (job(name, **NO_DATES, profile=1002) for name in names)
    site.configure(*jobs, job("topologia", **NO_DATES, assets="all"))
    assert site.harvest(clock_at("2024-03-10")).complete
    assert set(site.periods("listarContrato")) == {("2024-03-01", "2024-03-31")}
    assert {seen.kind for seen in site.asked("listarAtivoMedicao")} == {"CARGA", "USINA"}
    assert [(seen.start, seen.end) for seen in site.asked("listarTopologia")] == [(None, None)]
    assert len(site.records("topologia")) == 1
    site.configure(job("topologia", start="2000-01-01", assets="all"), output="dated").harvest()
    assert len(site.records("topologia")) == 2  # with the retired point


def test_assets_are_asked_for_month_by_month_since_a_start_names_one(site):
    site.configure(job("ativo_medicao", start="2017-12-15", end="2018-01-31", tipo="carga"))
    assert site.harvest().complete
    assert [r["vigencia_inicio"][:4] for r in site.records("ativo_medicao")] == ["2015", "2018"]


def test_an_all_that_finds_nothing_is_said(site):
    site.configure(job("parcela_carga", start="2010-01-01", end="2010-12-31", assets="all"))
    assert any("found no assets" in note for note in site.harvest().notes)


@pytest.mark.parametrize(
    ("whose", "profiles"),
    [
        ({"profile": 1002, "agents": "all"}, {"1002", "1003"}),  # the account's own other one
        ({"profile": 1001, "agents": "all"}, {"1001", "1002", "1003"}),
        ({"profile": 1001, "agents": [70002]}, {"1002", "1003"}),
        ({"profile": 1001, "cnpjs": ["00.070.002/0001-00"]}, {"1002", "1003"}),
    ],
)
def test_companies_lead_to_their_profiles(site, whose, profiles):
    site.configure(job("perfil", **whose), job("parcela_ativo", **whose))
    assert site.harvest().complete
    assert {record["codigo"] for record in site.records("perfil")} == profiles
    assert {record["perfil"] for record in site.records("parcela_ativo")} == profiles


def test_what_leads_to_no_agent_is_noted_and_stops_nothing(site):
    site.sim.settings.script = lambda s: "3006" if s.keys == ("1001",) else None
    site.configure(job("perfil", agents="all"), job("parcela_ativo", cnpjs=[11222333000181]))
    summary = site.harvest()
    assert summary.complete
    assert len(site.records("perfil")) == 2
    for code in ("1001", "11222333000181"):
        assert any(f"found no agents for {code}" in note for note in summary.notes)


def test_participants_give_points_their_cnpj(site):
    site.configure(job("participante", agents="all"), job("ponto_medicao", agents="all")).harvest()
    clients = harvester.relation(site.store, "points").select("profile, name, cnpj").fetchall()
    assert ("1002", "INDÚSTRIA & COMÉRCIO 001 LTDA", "00070002000100") in clients


def test_reports_are_chosen_by_name_and_paged_by_line(site):
    site.sim.settings.page_cap = 1
    site.configure(reports(start="2024-03-01", end="2024-04-30", reports=["sum001", "LFN001"]))
    assert site.harvest().complete
    adjustments = site.records(REPORTS, quadro_nome="Q3")
    assert [(r["relatorio_id"], r["linha"]) for r in adjustments] == [
        (report, line) for report in ("8", "114") for line in (1, 2, 3, 4)
    ]
    assert adjustments[0]["evento_contabil_nome"] == "2024_03 - CONTABILIZAÇÃO"
    assert cells(site, "ATUALIZAÇÃO MONETÁRIA R$") == ["", "", "", "0.00"] * 2
    assert set(cells(site, "CNPJ DO AGENTE")) == {"00070002000100"}
    assert max(Counter(seen.body for seen in site.asked(LINES)).values()) == 1
    assert len(site.records(REPORTS, relatorio_nome="LFN001")) == 2  # each event is listed twice


def test_a_table_that_takes_no_agent_is_fetched_once(site):
    site.configure(reports(agents="all", tables=["Q2"], events=["contabilizacao"])).harvest()
    assert [len(site.asked(operation)) for operation in ("listarRelatorio", LINES)] == [1, 1]
    assert ["agente" in record for record in site.records(REPORTS)] == [False] * 4


def test_a_short_line_fails_its_table_alone(site):
    site.sim.settings.script = lambda seen: "short-line" if "82" in seen.keys else None
    [problem] = site.configure(reports()).harvest().failures
    assert (problem.cause, problem.count) == ("malformed_table", 1)
    assert {record["quadro_nome"] for record in site.records(REPORTS)} == {"Q1", "Q2"}


def test_an_unknown_report_is_an_error_that_lists_the_names(site):
    site.configure(reports(reports=["SUM01", "LFN001"]))
    for _ in range(2):
        [problem] = site.harvest().failures
        assert "'SUM01'. CCEE lists: LFN001, SUM001" in problem.message
    assert site.records(REPORTS)


def test_a_period_with_no_reports_mentions_the_pilot(site):
    site.configure(reports(start="2014-01-01", end="2014-01-31"))
    assert any("pilot" in note for note in site.harvest().notes)


def test_old_results_settle_and_a_new_event_is_found_by_the_recheck(site):
    site.configure(reports(tables=["Q1"]), refresh={"recheck_days": 30})
    site.harvest(clock_at("2025-01-01"))
    site.sim.settings.revision = 1
    assert site.harvest(clock_at("2025-01-03")).requests == 0
    assert site.harvest(clock_at("2025-03-01")).complete
    events = {record["evento_contabil_codigo"] for record in site.records(REPORTS)}
    assert (events, site.revisions()) == ({"202401001000", "202401002001"}, [])


def test_an_agent_with_no_line_in_any_table_is_mentioned_by_every_run(site):
    site.configure(reports(agents=[70002, 99999]))
    for _ in range(2):
        [note] = site.harvest().notes
        assert "1 of the listed codes: 99999" in note


def test_one_no_data_costs_no_contract_and_no_line(site):
    site.configure(reports(), job("montante_medio", contracts="all")).harvest()
    before = site.shards()
    site.sim.settings.script = lambda _: "3001"
    site.harvest(refresh=True)
    assert site.shards() == before
    assert site.asked(LINES)
    assert site.asked("listarMontanteEnergia")


def test_the_recipe_agrees_with_the_settlement_report(site, monkeypatch):
    february = {"start": "2024-02-01", "end": "2024-02-29", "profile": 1002}
    site.configure(
        job(**february, points="all"),
        job("montante_modularizado", **february, contracts="all"),
        reports(**february, tables=["Q1"]),
    ).harvest()
    monkeypatch.chdir(site.folder)
    page, names = (ROOT / "docs/recipes.md").read_text("utf-8"), {}
    exec(re.search(r"## Contracted against.*?```python\n(.*?)```", page, flags=re.S)[1], names)
    [(profile, _, month, contracted, measured, _, lacking)] = names["result"].fetchall()
    assert (profile, month, lacking) == ("1002", "2024-02", 0)
    bought, used, made = (
        Decimal(cells(site, f"{heading} (MWh)")[0])
        for heading in ("COMPRAS LÍQUIDAS", "CONSUMO", "GERAÇÃO")
    )
    assert (contracted, measured) == pytest.approx((float(bought), float(used - made)))


@pytest.mark.parametrize("window_months", [1, "auto"])
@pytest.mark.parametrize("weeks_cross_years", [True, False])
def test_no_week_is_lost_at_an_edge(site, weeks_cross_years, window_months):
    site.sim.settings.weeks_cross_years = weeks_cross_years
    weekly = job("pld_semanal", start="2019-11-01", end="2020-01-26", window_months=window_months)
    assert site.configure(weekly).harvest().complete
    weeks = [
        [date.fromisoformat(record[f"vigencia_{end}"][:10]) for end in ("inicio", "fim")]
        for record in site.records("pld_semanal")
    ]
    days = [first + timedelta(n) for first, last in weeks for n in range((last - first).days + 1)]
    assert days == [date(2019, 10, 26) + timedelta(n) for n in range(14 * 7)]
    last_week = harvester.relation(site.store, "pld_semanal", start="2020-01-26", flat=True)
    assert len(last_week) == 16


@pytest.mark.parametrize("refusal", ["3006", "3001"])
def test_a_week_that_no_period_gets_is_a_failure_of_its_own_days(site, refusal):
    site.sim.settings.script = lambda seen: refusal if seen.start.year != seen.end.year else None
    site.configure(job("pld_semanal", start="2019-12-07", end="2020-01-10"))
    for _ in range(2):
        [problem] = site.harvest().failures
        assert problem.examples == ["pld_semanal PLD 2019-12-28 to 2019-12-31"]
    days = [start[5:10] for start in site.starts("pld_semanal")]
    assert days == ["12-07", "12-14", "12-21", "01-04"]
