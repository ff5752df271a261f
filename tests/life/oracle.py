"""What must be true of the store after every step of a life."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from itertools import groupby

import orjson

from harvester.analysis.hourly.gaps import find_gaps
from harvester.analysis.revisions import find_revisions
from harvester.analysis.selection import Selection
from harvester.analysis.totals import find_totals
from harvester.errors import HarvesterError
from harvester.periods import BRASILIA, DAY, Span
from tests.support.model import each_day, hours_of

SETTLE_DAYS, RECHECK_DAYS = 20, 60


@dataclass
class Memory:
    """What the store should know. A backup is made, and restored, with a copy of this."""

    versions: dict = field(default_factory=dict)  # by point and day
    priced: set = field(default_factory=set)  # days
    askers: set = field(default_factory=set)  # (point, profile) that a complete run has met
    followed: set = field(default_factory=set)  # points that a complete run has discovered
    invoice: tuple | None = None  # a moment, and each point's month's total then


class Oracle:
    def __init__(self, office, market, weather):
        self.memory = Memory()
        self.latest_clock = 0  # changes are dated by the clock, so a wrong one misdates them
        self._office = office
        self._ccee = office.ccee
        self._market = market
        self._weather = weather

    def check(self, period, now):
        """Whatever happened: nothing is lost, doubled, invented, or missing in silence."""
        stored = {code: self._versions(code) for code in self._ccee.points}
        for (code, day), version in self.memory.versions.items():
            assert stored[code].get(day, 0) >= version, f"{code} lost its rows of {day}"
        self.memory.versions = {(c, day): v for c in stored for day, v in stored[c].items()}
        files = self._office.shards("pld_horario").values()
        priced = {day for data in files for day in _days_in(data)}
        assert self.memory.priced <= priced, "days of prices are lost"
        self.memory.priced = priced
        self._check_gaps(stored, period, now)

    def check_complete(self, period, *, is_discovering):
        """After a run that claims to be complete: each answer is as fresh as the rules say."""
        today, memory = self._market.today, self.memory
        for code, point in self._ccee.points.items():
            is_wanted = not is_discovering or point.profile_on(today)
            memory.askers |= {(code, who) for who, _ in point.tenures if not is_discovering}
            if is_discovering and is_wanted:
                memory.followed.add(code)
                memory.askers.add((code, point.profile_on(today)))
            for day in each_day(period) if is_wanted or code in memory.followed else ():
                when = min(today, day + (SETTLE_DAYS + 1) * DAY)
                when = max(when, today - (RECHECK_DAYS + 1) * DAY) if is_wanted else when
                is_within_reach = (code, point.profile_on(day)) in memory.askers
                if is_within_reach and (code, day) not in self._weather.excused:
                    due = self._market.version_on(code, day, when)
                    held = memory.versions.get((code, day), 0)
                    assert held >= due, f"{code} has version {held} of {day}, and not {due}"

    def check_truth(self, period):
        """After calm and a whole cycle of rechecks, under jobs that list every point."""
        records = self._office.records()
        for code, point in self._ccee.points.items():
            truth = (point.published.get(day) for day in each_day(period))
            held = [record for record in records if record["ponto_medicao_codigo"] == code]
            expected = [value for data in truth if data for value in data.energy()]
            assert [record["consumo_ativo"] for record in held] == expected, code
        prices = self._office.records("pld_horario")[::24]
        assert {r["intervalo_inicio"][:10]: r["valores"][0]["valor_valor"] for r in prices} == {
            str(day): price for day, price in self._ccee.prices.items() if day >= period.first
        }

    def check_contracts_and_reports(self, period):
        amounts = self._office.records("montante_mensal")
        assert sorted((r["contrato_id"], r["intervalo_inicio"][:7]) for r in amounts) == sorted(
            (code, month.month)
            for code, (_, span) in self._ccee.contracts.items()
            if (valid := span.overlap(period.whole_months()))
            for month in valid.by_month()
        )
        lines = self._office.records("resultado_relatorio")
        assert sorted((r["evento_contabil_codigo"], r["linha"]) for r in lines) == sorted(
            (code, line)
            for code, month in self._ccee.events.items()
            if month >= period.whole_months().first
            for line in (1, 2)
        )

    def check_invoice(self, now):
        """A month's total at one moment, plus the revisions since, is its total now."""
        try:
            found = find_totals(self._office.store, Selection(), now=now).by_point
        except HarvesterError:
            return  # nothing is stored yet
        totals = {(t.point, t.period): t.consumption_kwh or 0 for t in found}
        if self.memory.invoice and self.memory.invoice[0] > self.latest_clock:
            then, expected = self.memory.invoice
            since = datetime.fromtimestamp(then, BRASILIA)
            revisions = find_revisions(
                self._office.store, Selection(), folder="medida_final", since=since, details=False
            )
            for change in revisions.totals:
                if (change.key, change.month) in expected:
                    expected[change.key, change.month] += change.consumption_kwh or 0
            # Where lost rows have come back, `revisions` says that it may be wrong.
            for name, total in () if revisions.notes else expected.items():
                assert totals.get(name, 0) == total, f"{name} is not {total}, as of {since}"
        answered = (t for t in found if t.hours["good"] or t.hours["absent"])
        self.memory.invoice = now, {(t.point, t.period): t.consumption_kwh or 0 for t in answered}

    def _versions(self, code):
        versions = {}
        for path in self._office.store.glob(f"medida_final/*/{code}.ndjson"):
            versions |= _versions_in(path.read_bytes())
        published = self._ccee.points[code].published
        assert all(version <= published[day].version for day, version in versions.items())
        return versions

    def _check_gaps(self, stored, period, now):
        try:
            found = find_gaps(self._office.store, "medida_final", Selection((), *period), now)
        except HarvesterError:
            assert not any(stored.values())
            return
        for each in found:
            point, held = self._ccee.points[each.point], stored[each.point]
            gaps = (Span(gap.first.date(), gap.last.date()) for gap in each.gaps)
            shown = {day for span in gaps for day in each_day(span)}
            # Hours before a point's first reading, or after a leaver's last, are counted outside.
            first = min(held, default=period.first)
            last = period.last if point.profile_on(self._market.today) else max(held, default=first)
            for day in each_day(period.overlap(Span(first, last))):
                is_lacking = day in point.published and day not in held
                assert not is_lacking or day in shown, f"gaps hides {each.point}'s {day}"


def _by_day(data):
    records = map(orjson.loads, data.splitlines())
    for text, group in groupby(records, lambda record: record["intervalo_inicio"][:10]):
        day, rows = date.fromisoformat(text), list(group)
        assert [row["intervalo_inicio"] for row in rows] == hours_of(day), f"{day} is not whole"
        yield day, rows


@lru_cache(200)
def _days_in(data):
    return [day for day, _ in _by_day(data)]


@lru_cache(200)
def _versions_in(data):
    return {day: max(row["consumo_ativo"] for row in rows) // 100 for day, rows in _by_day(data)}
