"""How the platform behaves during one run."""

from collections import Counter

from harvester.periods import DAY
from tests.support.model import each_day

KINDS = ("calm", "calm", "strays", "strays", "cuts", "strays and cuts", "no data", "4001", "outage")


class Weather:
    def __init__(self, ccee, chance):
        self.excused = set()  # (point, day) for which a stray "no data" only repeated a true one
        self._ccee = ccee
        self._chance = chance
        self._told_blank = set()

    def set(self, kind):
        chance, ccee = self._chance, self._ccee
        self._kind, self._strays = kind, Counter()
        self._dataset = chance.choice(("pld_horario", "ponto_medicao", "montante_mensal"))
        self._key = chance.choice(sorted(ccee.points))
        self._requests_before_outage = chance.randrange(12)
        ccee.max_rows = chance.choice((200, 500, 2000)) if "cuts" in kind else None
        ccee.loses_the_head = chance.random() < 0.3
        ccee.script = self._fault

    def _fault(self, query):
        name = query.folder.dataset.name
        if self._kind == "outage" and len(self._ccee.requests) > self._requests_before_outage:
            return "1001"
        if self._kind == "4001" and (query.keys[0] == self._key or name == self._dataset):
            return "4001"
        if self._kind == "no data" and name == self._dataset:
            return "3001"
        asked = (
            {(query.keys[0], day) for day in each_day(query.span)}
            if name == "medida_final"
            else set()
        )
        # Once a key: two in a row are, by the store's rules, the truth.
        is_first = not self._strays[name, query.keys]
        if "strays" in self._kind and is_first and self._chance.random() < 0.3:
            self._strays[name, query.keys] += 1
            if self._repeats_a_true_one(asked):
                self.excused |= asked
            return "3001"
        if point := asked and self._ccee.points.get(query.keys[0]):
            self._told_blank |= {each for each in asked if each[1] not in point.published}
        return None

    def _repeats_a_true_one(self, asked):
        late = self._ccee.today - 8 * DAY
        return all(each in self._told_blank or each[1] >= late for each in asked)
