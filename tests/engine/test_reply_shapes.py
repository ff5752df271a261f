"""However a reply is written, the same data reaches the store."""

import pytest

from tests.support.site import hours, job


@pytest.mark.parametrize(
    ("shape", "added", "shorter"), [("undeclared", 1440, 0), ("prefixed", 0, 0), ("uneven", 0, 288)]
)
def test_each_shape_of_row_gives_the_plain_rows_values(site, shape, added, shorter):
    months = job(points=["P1"], end="2024-02-29")
    site.configure(months).harvest()
    plain = site.records()
    site.sim.settings.row_shape = shape
    assert site.configure(months, output=shape).harvest().complete
    records = site.records()
    assert site.starts() == hours("2024-01-01", "2024-02-29")
    assert sum(bool(record.pop("id_coleta", None)) for record in records) == added
    assert sum("geracao_reativo" not in record for record in records) == shorter
    assert all(new.items() <= old.items() for new, old in zip(records, plain, strict=True))


def test_a_bad_character_in_a_listing_costs_a_warning(site, caplog):
    site.sim.settings.preamble, site.sim.settings.stray_text = "\r\n", {"nome": "&#x1A;"}
    assert site.configure(job(points="all")).harvest().complete
    assert len(site.shards("medida_final")) == len(site.records("ponto_medicao")) == 4
    assert b"".join(site.shards().values()).decode().count("\ufffd") == 1
    assert "bad_characters_replaced" in caplog.text


def test_a_listed_point_with_a_damaged_code_is_a_failure_and_the_others_are_stored(site):
    site.sim.settings.stray_text = {"codigo": "&#x1A;"}
    site.sim.settings.script = lambda seen: (
        site.sim.settings.stray_text.clear() if seen.operation == "listarMedida" else None
    )
    ran = site.configure(job(points="all")).run()
    assert (ran.returncode, len(site.shards("medida_final"))) == (1, 3)
    assert "damaged code" in ran.stdout
