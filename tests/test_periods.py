from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st

from harvester.datasets import DATASETS
from harvester.periods import Span, subtract, union

days = st.dates(date(2015, 12, 1), date(2020, 3, 31))
spans = st.tuples(days, days).map(sorted).map(lambda ends: Span(*ends))


def days_of(*spans):
    return [span.first + timedelta(offset) for span in spans for offset in range(span.days)]


@given(spans, st.lists(spans, max_size=4))
def test_subtract_leaves_exactly_the_other_days(span, holes):
    assert days_of(*subtract(span, holes)) == sorted({*days_of(span)} - {*days_of(*holes)})


@given(st.lists(spans, max_size=4))
def test_union_has_each_day_once(parts):
    assert days_of(*union(parts)) == sorted(set(days_of(*parts)))


@given(spans)
def test_months_tile_a_span(span):
    months = list(span.by_month())
    assert days_of(*months) == days_of(span)
    assert [month.months for month in months] == [1] * span.months


@given(spans, st.integers(1, 14), st.sampled_from(["medida_final", "pld_horario"]))
def test_windows_tile_a_span_within_the_services_rule(span, months, dataset):
    windows, rest = [], span
    while rest:
        windows.insert(0, DATASETS[dataset].series.newest_window(rest, months))
        rest = rest.before(windows[0].first)
    assert days_of(*windows) == days_of(span)
    assert all(window.months <= months for window in windows)
    assert all(window.first.day == 1 for window in windows[1:])
    assert dataset != "pld_horario" or all(w.first.year == w.last.year for w in windows)
