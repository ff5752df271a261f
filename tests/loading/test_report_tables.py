"""Each table of a settlement report is loaded with its own columns."""

from decimal import Decimal

import pytest

from tests.analysis.test_pivot import LONG, NAME, put


@pytest.mark.parametrize("target", ["postgresql", "mariadb", "sqlite", "parquet"], indirect=True)
def test_numbers_are_exact_and_later_text_gets_its_own_column(store, target):
    put(store, "81_202401001000_SUM001_Q3", "2024-01", ("TOTAL (R$)",), [(LONG,), ("",)])
    target.load(store)
    put(store, "81_202402001000_SUM001_Q3", "2024-02", ("TOTAL (R$)",), [("n/d",), ("-0.10",)])
    target.load(store)
    number = float if str(target.to).startswith("sqlite") else Decimal
    found = target.select(
        "total_r, total_r_texto", f"{NAME}_sum001_q3", "ORDER BY mes_referencia, linha"
    )
    assert [(value and number(value), text) for value, text in found] == [
        (number(LONG), None),
        (None, None),
        (None, "n/d"),
        (number("-0.10"), None),
    ]
    assert target.select("count(*)", NAME) == [(4,)]
