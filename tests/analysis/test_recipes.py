"""The recipes give the right figures on the kinds of replies that CCEE's manuals show."""

import re

import pytest

from tests.analysis.stores import HIF, Store, connecting, prices, rows, span
from tests.support.site import ROOT

DAY = "2024-01-01"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of net energy, P1 used 230 kWh, P2 240, and P3, which no registry knows, 24."""
    store = Store(tmp_path_factory.mktemp("recipes") / "data")
    store.fill("P1", DAY, changes={0: HIF, 1: {"status": None}}, sub_tipo=None)
    collected, inspected = (rows(DAY, tipo_medicao=how) for how in ("COLETA", "INSPECAO"))
    store.put("P2", span(DAY), [*collected, *inspected[:5], *rows(DAY, sub_tipo="B")])
    store.fill("P3", DAY, consumo_ativo=1.0, geracao_ativa=0.0)
    store.register("ponto_medicao", "7", connecting("P1", "81", "A"), connecting("P2", "82", "B"))
    for point, asset, submarket in (("P1", "31", "Sudeste / Centro-Oeste"), ("P2", "32", "Sul")):
        store.register("topologia", asset, {"ativo_medicao_pontos": [{"codigo": point}]})
        parcel = {"ativo_medicao_nome": f"ATIVO {asset}", "submercado_nome": submarket}
        years = ({"vigencia_inicio": f"{year}-01-01T00:00:00-03:00"} for year in (2020, 2023))
        store.register("parcela_carga", asset, *(parcel | validity for validity in years))
    store.put_prices(DAY, prices(DAY, SUDESTE=100.0, SUL=50.0, NORTE=1.0))
    return store.root.parent


@pytest.fixture
def recipe(folder, monkeypatch):
    monkeypatch.chdir(folder)
    page = (ROOT / "docs/recipes.md").read_text("utf-8")

    def run(heading):
        names = {}
        exec(re.search(rf"## {heading}\n.*?```python\n(.*?)```", page, flags=re.S)[1], names)
        return names["result"]

    return run


def test_consumption_by_client(recipe):
    assert recipe("Consumption by client").fetchall() == [
        ("81", "A", "2024-01", 0.23),
        ("82", "B", "2024-01", 0.24),
        (None, None, "2024-01", 0.024),
    ]


def test_generation_by_asset(recipe):
    found = recipe("Generation by asset").fetchall()
    assert found == [("31", "ATIVO 31", 0.023), ("32", "ATIVO 32", 0.024)]


def test_consumption_at_the_hourly_price_shows_what_has_none(recipe):
    assert recipe("Consumption at the hourly price").fetchall() == [
        ("81", "A", "2024-01", 23.0, None),
        ("82", "B", "2024-01", 12.0, None),
        (None, None, "2024-01", None, 0.024),
    ]


def test_pandas(recipe):
    assert recipe("pandas").loc[DAY].to_dict() == {"P1": 230, "P2": 240, "P3": 24}
