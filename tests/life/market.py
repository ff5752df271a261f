"""A retailer's market, day by day: clients come and go, and data is late and then changes."""

from collections import defaultdict
from datetime import date

from harvester.periods import ALWAYS, DAY, Span, month_start
from tests.support.model import Day, Point, each_day

PROFILES = ("77", "88")
EPOCH = date(2023, 10, 1)
_SHORTEST_STAY = 45 * DAY
_MOST_POINTS = 5


class Market:
    def __init__(self, ccee, chance, today, tell):
        self.today = today
        self._ccee = ccee
        self._chance = chance
        self._tell = tell
        self._versions = defaultdict(list)  # by point and day: the dates on which each came
        self._held_until = {}  # by point and day
        for _ in range(3):
            self._join(EPOCH + chance.randrange(-30, 60) * DAY)
        self._sign_contract()
        self._publish(lag=1)

    def version_on(self, code, day, when):
        """0 if it had not been published by then."""
        return sum(published <= when for published in self._versions.get((code, day), ()))

    def advance(self, days):
        for _ in range(days):
            self.today += DAY
            for odds, event in (
                (0.008, lambda: self._join(self.today - self._chance.randrange(20) * DAY)),
                (0.005, self._leave),
                (0.006, self._move),
                (0.03, self._go_quiet),
                (0.15, self._fill_missing_hours),
                (0.03, self._resettle),
                (0.006, self._sign_contract),
                (0.02, self._add_event),
            ):
                if self._chance.random() < odds:
                    event()
            self._publish(lag=self._chance.choice((1, 1, 2, 2, 3)))

    def _publish(self, lag):
        last = self.today - lag * DAY
        for code, point in self._ccee.points.items():
            for day in each_day(Span(max(EPOCH, point.tenures[0][1].first), last)):
                is_due = day not in point.published and point.profile_on(day)
                if is_due and self._held_until.get((code, day), day) <= self.today:
                    missing = self._chance.sample(range(24), 3 * (self._chance.random() < 0.05))
                    self._release(code, day, frozenset(missing))
        for day in each_day(Span(EPOCH, self.today)):
            self._ccee.prices.setdefault(day, 1)
        settled = month_start(self.today - 10 * DAY, -1)
        self._ccee.events.setdefault(f"{settled:%Y%m}", settled)

    def _release(self, code, day, missing=frozenset()):
        self._versions[code, day].append(self.today)
        self._ccee.points[code].published[day] = Day(len(self._versions[code, day]), missing)

    def _client(self):
        """One that has been with its profile for a while, and has not left."""
        old = self.today - _SHORTEST_STAY
        stays = {code: point.tenures[-1][1] for code, point in self._ccee.points.items()}
        codes = [code for code, span in stays.items() if span.first < old < self.today < span.last]
        return self._chance.choice(codes) if codes else None

    def _join(self, day):
        if len(self._ccee.points) < _MOST_POINTS:
            code, profile = f"P{len(self._ccee.points)}", self._chance.choice(PROFILES)
            self._ccee.points[code] = Point([(profile, Span(day, ALWAYS.last))])
            self._tell(f"{code} joins {profile} from {day}")

    def _leave(self):
        if code := self._client():
            tenures = self._ccee.points[code].tenures
            profile, span = tenures.pop()
            tenures.append((profile, span.before(self.today)))
            self._tell(f"{code} leaves {profile} on {self.today}")
        return code

    def _move(self):
        if code := self._leave():
            tenures = self._ccee.points[code].tenures
            [other] = set(PROFILES) - {tenures[-1][0]}
            tenures.append((other, Span(self.today, ALWAYS.last)))
            self._tell(f"{code} joins {other} on {self.today}")

    def _go_quiet(self):
        if code := self._client():
            quiet = Span(self.today, self.today + self._chance.randrange(25) * DAY)
            until = quiet.last + self._chance.randrange(1, 40) * DAY
            self._held_until |= {(code, day): until for day in each_day(quiet)}
            self._tell(f"{code}'s data for {quiet} will come only on {until}")

    def _fill_missing_hours(self):
        points = self._ccee.points.items()
        days = [
            (c, d) for c, point in points for d, data in point.published.items() if data.missing
        ]
        if days:
            self._release(*self._chance.choice(days))

    def _resettle(self):
        code = self._chance.choice(sorted(self._ccee.points))
        day = self._chance.choice(each_day(Span(EPOCH, self.today)))
        for each in each_day(Span(day, day + 4 * DAY)):
            if each in self._ccee.points[code].published:
                self._release(code, each)
        self._ccee.prices[day] = self._ccee.prices.get(day, 0) + 1
        self._tell(f"{code}'s data and the prices are re-settled from {day}")

    def _sign_contract(self):
        first = month_start(self.today, self._chance.randrange(-3, 2))
        span = Span(first, month_start(first, self._chance.randrange(1, 9)) - DAY)
        code = str(700 + len(self._ccee.contracts))
        self._ccee.contracts[code] = self._chance.choice(PROFILES), span
        self._tell(f"contract {code} is registered for {span}")

    def _add_event(self):
        month = self._chance.choice(sorted(self._ccee.events.values()))
        self._ccee.events[f"{month:%Y%m}R{len(self._ccee.events)}"] = month
        self._tell(f"{month:%Y-%m} gets another accounting event")
