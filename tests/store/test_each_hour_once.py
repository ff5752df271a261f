"""However CCEE spells or repeats a record, the store and `stream` hold it once."""

from collections import Counter
from datetime import UTC, datetime

import orjson
import pytest

import harvester
from harvester.datasets import DATASETS
from harvester.periods import BRASILIA
from harvester.records import Block
from harvester.store.merge import merge
from harvester.store.rows import line_of, rows_of
from tests.analysis.stores import FINAL, HIF, rows, span
from tests.support.site import hours, job

DAY = "2024-01-01"
OUTAGE = (datetime(2023, 12, 20, tzinfo=BRASILIA), datetime(2024, 2, 10, tzinfo=BRASILIA))


def always(site, kind):
    site.sim.settings.script = lambda _: kind


def as_streamed(site, folder):
    return sorted(map(line_of, harvester.stream(site.config, folder)))


def as_stored(site, folder):
    return sorted(map(line_of, site.records(folder)))


def test_hours_spelt_in_utc_are_the_same_hours(site):
    always(site, "utc-times")
    assert site.configure(job(end="2024-02-29", points=["P1"], window_months=1)).harvest().complete
    assert site.starts() == hours(DAY, "2024-02-29")
    stored = site.shards()
    always(site, None)
    site.harvest(refresh=True)
    assert (site.shards(), site.revisions()) == (stored, [])


def test_a_shard_that_kept_utc_is_not_doubled():
    def in_utc(row):
        start = datetime.fromisoformat(row["intervalo_inicio"]).astimezone(UTC)
        return line_of(row | {"intervalo_inicio": start.isoformat()})

    old, new = list(map(in_utc, rows("2023-12-31", DAY)[21:45])), list(map(line_of, rows(DAY)))
    merged = merge(FINAL, span(DAY), old, new)
    assert (merged.lines, [change.new for change in merged.changes]) == (new, [None] * 3)


def test_prices_spelt_in_utc_follow_the_clocks_of_brasilia():
    spell = DATASETS["pld_horario"].series.spell
    assert spell(datetime(2019, 1, 1, 2, tzinfo=UTC)) == "2019-01-01T00:00:00-02:00"
    assert spell(datetime(2024, 1, 1, 3, tzinfo=UTC)) == "2024-01-01T00:00:00-03:00"


def test_a_reading_beats_its_missing_twin_which_is_kept_once_and_noted(site):
    always(site, "hours-twice")
    summary = site.configure(job(points=["P1"])).harvest()
    assert (site.starts(), site.records()[0]["status"]) == (hours(DAY, "2024-01-31"), "HCC")
    assert any("twice" in note and "P1" in note for note in summary.notes)
    site.harvest(refresh=True)
    [loser] = site.revisions()
    assert (loser["old"]["status"], loser["new"]) == ("HIF", site.records()[0])
    assert as_streamed(site, "medida_final") == as_stored(site, "medida_final")


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({"status": "HEE"}, HIF),
        ({"status": "HCC"}, {"status": "HCI"}),
        ({"status": None}, HIF),
        ({"sub_tipo": "B"}, HIF | {"sub_tipo": None}),
        ({"tipo_medicao": "INSPECAO"}, HIF | {"tipo_medicao": "COLETA"}),
    ],
)
def test_the_better_row_wins_in_any_order(better, worse):
    winner, loser = (rows(DAY, **fields)[0] for fields in (better, worse))
    for pair in ((winner, loser), (loser, winner)):
        found = rows_of(FINAL, [Block.of([row]) for row in pair])
        assert (found.lines, found.conflicts) == ([line_of(winner)], [(loser, winner, True)])


def test_a_missing_hour_of_one_sub_tipo_is_not_filled_by_another():
    both = [rows(DAY, **HIF)[0], rows(DAY, sub_tipo="B")[0]]
    assert len(rows_of(FINAL, [Block.of(both)]).lines) == 2


@pytest.mark.parametrize("sub_tipos", ["L", "B", "BL"])
def test_a_missing_hour_with_no_sub_tipo_is_replaced_by_the_reading(sub_tipos):
    gap = rows(DAY, **HIF, sub_tipo=None)[0]
    new = [line_of(rows(DAY, sub_tipo=name)[0]) for name in sub_tipos]
    merged = merge(FINAL, span(DAY), [line_of(gap)], new)
    assert (merged.lines, merged.changes) == (new, [(gap, orjson.loads(new[-1]), False)])


def test_filled_hours_leave_no_bare_missing_row_behind(site):
    always(site, "bare-missing")
    site.configure(job(points=["P1"])).harvest()
    assert {"sub_tipo" in record for record in site.records(status="HIF")} == {False}
    site.sim.settings.flawless = {"P1"}
    site.harvest(refresh=True)
    assert site.starts() == site.starts(status="HCC") == hours(DAY, "2024-01-31")


def test_a_range_that_began_before_the_job_is_stored_once_and_goes_when_it_is_filled(site):
    def ranges():
        return [
            (r["periodo_inicio"][:10], r["periodo_fim"][:10])
            for r in site.records("medida_faltante")
        ]

    site.sim.settings.flawless, site.sim.settings.absent = {"P1"}, {"P1": [OUTAGE]}
    for start in ("2024-01-10", "2023-12-25", "2023-12-01"):
        site.configure(job("medida_faltante", start, "2024-02-29", meters=["P1P"]))
        assert site.harvest().complete
        assert ranges() == [("2023-12-20", "2024-02-10")]
        assert as_streamed(site, "medida_faltante") == as_stored(site, "medida_faltante")
    assert site.revisions() == []
    site.configure(job("medida_faltante", meters=["P1P"]), output="other").harvest()
    site.sim.settings.absent = {}
    site.harvest(refresh=True)
    assert (ranges(), [line["new"] for line in site.revisions()]) == ([], [None])


def test_a_parcel_is_stored_without_its_siblings(site):
    parcels = [parcel for parcel in site.sim.market.parcels if parcel.asset.is_plant]
    [(asset, count)] = Counter(parcel.asset.code for parcel in parcels).most_common(1)
    own = [parcel for parcel in parcels if parcel.asset.code == asset]
    wanted = job("parcela_usina", None, None, parcels=[p.code for p in own], profile=own[0].profile)
    site.configure(wanted).harvest()
    alone = site.shards()
    always(site, "siblings")
    assert site.configure(wanted, output="other").harvest().complete
    assert (site.shards(), len(alone)) == (alone, count) and count > 1


def test_stream_yields_a_period_of_validity_once_though_two_jobs_touch_it(site):
    asset = next(p.asset for p in site.sim.market.parcels if p.asset.is_plant)
    years = [(f"{year}-01-01", f"{year}-12-31") for year in (2021, 2023, 2024)]
    site.configure(
        *(job("parcela_usina", *year, assets=[asset.code], profile=asset.profile) for year in years)
    ).harvest()
    assert as_streamed(site, "parcela_usina") == as_stored(site, "parcela_usina") != []
