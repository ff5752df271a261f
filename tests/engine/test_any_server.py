"""Whatever the data, the server's limit and one stray "no data", one run stores the truth."""

import random
from datetime import date
from itertools import pairwise

import pytest

from harvester.periods import DAY, Span
from tests.support.model import each_day, hours_of
from tests.support.site import job

NOW = "2024-06-01T06:00"
MOST_REQUESTS = 500


class Case:
    """One seed's job, data and server."""

    def __init__(self, ccee, seed):
        self.ccee, self.chance = ccee, (chance := random.Random(seed))
        first = date(2022, 9, 1) + DAY * chance.randrange(120)
        self.period = Span(first, first + DAY * chance.choice([20, 70, 150]))
        self.profiles = chance.choice([["77"], ["77", "88"]])
        self.truth = []
        self.folder, self.keys = chance.choice([self.points, self.points, self.others])()
        self.most_days, self.stray_at = chance.choice([31, 45, 92]), None
        self.limit = chance.choice([None, "3001", "3007", "clamp", "rows"])
        ccee.clamps_to = self.most_days if self.limit == "clamp" else None
        ccee.max_rows = chance.choice([500, 1000, 2000]) if self.limit == "rows" else None
        ccee.loses_the_head, ccee.script = chance.random() < 0.5, self.script

    def spans(self):
        """Up to three, one after another, with their ends anywhere in or near the period."""
        near = each_day(Span(self.period.first - 20 * DAY, self.period.last + 20 * DAY))
        cuts = sorted(self.chance.sample(near, self.chance.randint(2, 4)))
        cuts[0], cuts[-1] = (self.chance.choice([cuts[end], near[end]]) for end in (0, -1))
        spans = [Span(first, beyond - DAY) for first, beyond in pairwise(cuts)]
        return [span for span in spans if self.chance.random() < 0.85]

    def hours(self, spans):
        wanted = (day for span in spans for day in each_day(span.overlap(self.period)))
        return [hour for day in wanted for hour in hours_of(day)]

    def points(self):
        self.ccee.subtypes = self.chance.choice(["L", "LB"])
        for code in "AB":
            spans = self.spans()
            tenures = ((self.chance.choice(self.profiles), span) for span in spans)
            self.ccee.add_point(code, *tenures, until="2024-05-31")
            self.truth += self.hours(spans) * len(self.ccee.subtypes)
        return "medida_final", {"points": ["A", "B"], "profiles": self.profiles}

    def others(self):
        spans = self.spans()
        if self.chance.random() < 0.5:
            self.ccee.prices = {day: 1 for span in spans for day in each_day(span)}
            self.truth = self.hours(spans)
            return "pld_horario", {}
        self.period = self.period.whole_months()
        for code, span in zip("123", spans, strict=False):
            self.ccee.contracts[code] = self.chance.choice(self.profiles), span
            months = {f"{hour[:7]}-01" for hour in self.hours([span])}
            self.truth += (hours_of(month)[0] for month in months)
        return "montante_mensal", {"contracts": list("123"), "profiles": self.profiles}

    def script(self, query):
        assert len(self.ccee.requests) < MOST_REQUESTS
        if len(self.ccee.requests) == self.stray_at:
            return "3001"
        return self.limit if query.span.days > self.most_days else None

    def check(self, office, output):
        office.configure(job(self.folder, *map(str, self.period), **self.keys), output=output)
        summary = office.harvest(NOW)
        assert (summary.complete, summary.rows) == (True, len(self.truth))
        assert sorted(office.starts(self.folder)) == sorted(self.truth)
        assert office.harvest(NOW).requests == 0
        return summary.requests


@pytest.mark.parametrize("seed", range(16))
def test_one_run_stores_each_row_once_and_the_next_asks_for_nothing(office, seed):
    case = Case(office.ccee, seed)
    case.stray_at = case.chance.randint(1, case.check(office, "calm"))
    case.check(office, "stray")
