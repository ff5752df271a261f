"""The registries, the contracts and the prices, and how they join."""

import pytest

from harvester.simulator import Settings
from tests.simulator.wire import JANUARY, period, tag

HISTORY = ("2000-01-01T00:00:00", "2030-01-01T00:00:00")
AS_OWNER = tag("m:tipoRelacionamento/nome", "PROPRIETARIO")


def relations(*names):
    return tag("m:tiposRelacoes", "".join(tag("tipo/nome", f"AGENTE_{name}") for name in names))


def parcel_versions(client, parcel, within=HISTORY, extra=""):
    keys = tag("codigo", parcel.code) + extra + (period("vigencia", *within) if within else "")
    operation = "listarParcelaUsina" if parcel.asset.is_plant else "listarParcelaCarga"
    return client.ask(operation, tag("m:parcelaAtivo", keys) + AS_OWNER, profile=parcel.profile)


def test_codes_are_distinct_and_survive_growth():
    small, large = Settings().market(), Settings(profiles=30, points_per_profile=9).market()
    things = [*large.points, *large.assets, *large.parcels, *large.contracts, *large.agents]
    codes = [thing.code for thing in things] + large.profiles
    assert len(codes) == len(set(codes))
    assert all(point in large.points for point in small.points)
    assert any(set("/,.") <= set(point.code) for point in small.points)


def test_discovery_reaches_every_profile_point_and_meter(sim, client):
    profiles = [sim.market.own_profile]
    for agent in client.ask("listarRepresentacao").texts("representado/id"):
        body = tag("m:perfilParticipanteMercado/participanteMercado/codigo", agent)
        profiles += client.ask("listarPerfilParticipanteMercado", body).texts("perfil/codigo")
    assert profiles == sim.market.profiles

    asked = relations("CONECTADO", "CONECTANTE", "MEDICAO", "USO_FIO")
    listed = [
        (code, profile)
        for profile in profiles
        for code in client.ask("listarPontoMedicao", asked, profile=profile).texts(
            "pontoMedicao/codigo"
        )
    ]
    assert len(listed) > len(dict(listed)) == len(sim.market.points)
    for code, profile in listed:
        detail = client.ask(
            "obterPontoMedicao", tag("m:pontoMedicao/codigo", code), profile=profile
        )
        assert detail.texts("medidor/codigo") == [f"{code}P", f"{code}R"]


def test_parcels_lead_to_assets_and_assets_to_points(sim, client):
    points = []
    for profile in sim.market.profiles:
        assets = client.ask("listarParcelaAtivo", profile=profile).texts("ativoMedicao/codigo")
        for asset in set(assets):
            body = tag("m:parcelaAtivo/ativoMedicao/numero", asset) + AS_OWNER
            topology = client.ask("listarTopologia", body, profile=profile)
            points += topology.texts("pontoMedicao/codigo")
    assert sorted(points) == sorted(point.code for point in sim.market.points)


def test_a_mapped_point_answers_only_for_the_right_relation(sim, client):
    point = tag("m:pontoMapeado/pontoMedicao/codigoMae", sim.market.points[0].code)
    assert client.ask("obterPontoMapeado", point + relations("CONECTADO")).fault == "3001"
    answer = client.ask("obterPontoMapeado", point + relations("MEDICAO"))
    assert answer.texts("tipoRelacao/nome") == ["CONECTADO", "MEDICAO", "CONECTANTE"]


def test_a_revision_withdraws_and_splits_validity_periods(sim, client):
    def counts(within):
        return [
            len(parcel_versions(client, it, within).find("vigencia")) for it in sim.market.parcels
        ]

    assert counts(None) == [1] * 7
    assert counts(HISTORY) == [3, 3, 1, 1, 1, 1, 1]
    sim.settings.revision = 1
    assert counts(HISTORY) == [2, 2, 2, 2, 1, 1, 1]


def test_an_asset_and_a_parcel_may_not_be_asked_together(sim, client):
    parcel = sim.market.parcels[1]
    asset = tag("ativoMedicao/numero", parcel.asset.code)
    assert parcel_versions(client, parcel, extra=asset).fault == "3006"


def test_expressions_may_need_the_asset(sim, client):
    parcel = sim.market.parcels[0]

    def ask(asset=""):
        keys = tag("m:parcelaAtivo", asset + tag("numeroSequencial", parcel.code))
        body = keys + tag("m:tipo/nome", "EXPRESSAO") + AS_OWNER
        return client.ask("listarExpressaoContabil", body)

    assert parcel.asset.points[0].code in ask().texts("formulaProcessada")[0]
    sim.settings.expression_needs_asset = True
    assert ask().fault == "3006"
    assert ask(tag("ativoMedicao/numero", parcel.asset.code)).status == 200


@pytest.mark.parametrize(
    ("day", "count", "first", "last"),
    [
        ("2018-02-17", 25, "00:00:00-02:00", "23:00:00-03:00"),
        ("2018-11-04", 23, "01:00:00-02:00", "23:00:00-02:00"),
        ("2019-11-03", 24, "00:00:00-03:00", "23:00:00-03:00"),
    ],
)
def test_contract_hours_follow_daylight_saving(sim, client, day, count, first, last):
    contracts = sim.market.contracts[:1]
    ends = f"{day}T00:00:00", f"{day}T23:59:59"
    hours = client.amounts("MONTANTE_MODULARIZADO", contracts, *ends).texts(
        "periodoReferencia/inicio"
    )
    assert (len(hours), hours[0][11:], hours[-1][11:]) == (count, first, last)


def test_a_batch_omits_foreign_contracts_and_falls_with_a_refused_one(sim, client):
    contracts = sim.market.contracts
    foreign = [it for it in sim.market.other_contracts if it.is_regulated][1:]
    answer = client.amounts("MONTANTE_MEDIO", contracts + foreign, *JANUARY)
    assert answer.texts("contrato/id") == [it.code for it in contracts]  # bought, or sold
    sim.settings.refused_keys = {contracts[1].code: "3007"}
    assert client.amounts("MONTANTE_MEDIO", contracts, *JANUARY).fault == "3007"
    assert client.amounts("MONTANTE_MEDIO", contracts[:1], *JANUARY).status == 200


def test_unvalidated_amounts_come_on_request(sim, client):
    june = (
        "MONTANTE_MEDIO",
        sim.market.contracts[1:2],
        "2024-06-01T00:00:00",
        "2024-07-01T00:00:00",
    )
    assert client.amounts(*june).fault == "3001"
    flag = tag("m:listarMontantesNaoValidados", "true")
    assert len(client.amounts(*june, flag).find("montanteEnergia")) == 1


def test_prices_take_whole_days_within_a_year(client):
    day = client.prices("2024-01-10T12:00:00", "2024-01-10T12:00:00")
    assert len(day.find("valor/valor/valor")) == 24 * 4
    assert client.prices("2023-12-31T00:00:00", "2024-01-01T00:00:00").fault == "3006"
