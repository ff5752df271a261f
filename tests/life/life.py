"""Fourteen months of a retailer's life, all drawn from one seed.

The market changes, the platform misbehaves, and the operator edits, skips, kills and restores. The
real client, engine and store run against them, and an oracle checks every step.
"""

import random
import shutil
from copy import deepcopy
from datetime import date
from unittest.mock import patch

from harvester.periods import DAY, Span
from harvester.store import disk
from tests.life.market import EPOCH, PROFILES, Market
from tests.life.oracle import RECHECK_DAYS, SETTLE_DAYS, Oracle
from tests.life.weather import KINDS, Weather
from tests.support.office import Office, moment
from tests.support.site import job

FIRST_DAY, LAST_DAY = date(2024, 1, 1), date(2025, 2, 28)
_SIX_MONTHS = 183 * 86_400


def live(seed, folder):
    life = Life(seed, folder)
    try:
        life.run()
    except Exception as error:
        error.add_note("\n".join([f"Seed {seed}, which went like this:", *life.steps]))
        raise


class Life:
    def __init__(self, seed, folder):
        random.seed(seed)  # the client's waits between retries
        self.steps = []
        self._chance = chance = random.Random(seed)
        self._office = office = Office(folder)
        self._market = Market(office.ccee, chance, FIRST_DAY, self.steps.append)
        self._weather = Weather(office.ccee, random.Random(-seed))
        self._oracle = Oracle(office, self._market, self._weather)
        self._start = EPOCH + chance.randrange(60) * DAY
        self._is_discovering = chance.random() < 0.7
        self._has_back_office = seed % 3 == 0  # contracts and reports, which cost most to run
        self._backup = folder / "backup"
        self._backup_memory = None
        self._was_calm = False

    @property
    def _period(self):
        return Span(self._start, self._market.today - DAY)

    @property
    def _now(self):
        return moment(f"{self._market.today}T06:00")

    def run(self):
        self._harvest("calm")
        while self._market.today < LAST_DAY:
            self._market.advance(self._chance.choice((1, 1, 1, 2, 7, 14, 21, 28)))
            self._chance.choices(*zip(*self._choices().items(), strict=True))[0]()
        self._is_discovering = False
        for days in (1, RECHECK_DAYS + 1):
            self._market.today += days * DAY
            assert self._harvest("calm").complete
        self._oracle.check_truth(self._period)
        if self._has_back_office:
            self._oracle.check_contracts_and_reports(self._period)
        assert self._office.harvest(self._now + 3600).requests == 0

    def _choices(self):
        return {
            self._harvest: 20,
            lambda: self._harvest(refresh=True): 1,
            self._kill: 4,
            self._set_the_clock_ahead: 0.5,
            self._edit_the_config: 1.5,
            self._back_up: 2,
            self._restore: 1.5,
            self._delete_a_folder: 0.5,
        }

    def _configure(self):
        days = {"start": str(self._start), "end": None}
        both, one = {"profiles": list(PROFILES), **days}, {"profile": PROFILES[0], **days}
        points = "all" if self._is_discovering else sorted(self._office.ccee.points)
        back_office = (
            job("montante_mensal", contracts="all", **both),
            job("resultado_relatorio", agents=["1"], reports=["SUM001"], **one),
        )
        self._office.configure(
            job(points=points, **both),
            job("pld_horario", **one),
            *back_office * self._has_back_office,
            refresh={"settle_days": SETTLE_DAYS, "recheck_days": RECHECK_DAYS},
        )

    def _run(self, weather, **options):
        # Two whole runs of "no data" in a row are, by the store's rules, the truth.
        kinds = [kind for kind in KINDS if kind != "no data" or self._was_calm]
        self._weather.set(weather := weather or self._chance.choice(kinds))
        self._configure()
        summary = self._office.harvest(self._now, **options)
        self._was_calm = weather == "calm" and summary.complete
        outcome = f"{summary.requests} requests, exit {summary.exit_code}"
        self.steps.append(f"{self._market.today}: run {options or ''} in {weather}: {outcome}")
        return summary, weather

    def _harvest(self, weather=None, **options):
        summary, weather = self._run(weather, **options)
        self._oracle.check(self._period, self._now)
        assert summary.complete or weather in ("4001", "outage")
        if summary.complete and weather != "no data":
            self._oracle.check_complete(self._period, is_discovering=self._is_discovering)
        if self._chance.random() < 0.3:
            self._oracle.check_invoice(self._now + 3600)
        return summary

    def _kill(self):
        """What is on disk just before one of the renames is what a kill there would leave."""
        store, left, move = self._office.store, self._office.folder / "killed", disk.move
        moves = self._chance.randrange(10)

        def move_or_die(*paths):
            nonlocal moves
            if (moves := moves - 1) == -1:
                _copy(store, left)
                self._office.stop.set()
            move(*paths)

        with patch.object(disk, "move", move_or_die):
            self._run(None, refresh=self._chance.random() < 0.2)
        if moves < 0:
            self.steps.append("that run was killed")
            _copy(left, store)
        self._oracle.check(self._period, self._now)

    def _set_the_clock_ahead(self):
        self._run("calm", clock_error=_SIX_MONTHS)
        self._oracle.latest_clock = self._now + _SIX_MONTHS + 86_400
        self._market.advance(1)
        self._harvest("calm")

    def _edit_the_config(self):
        if self._chance.random() < 0.5:
            self._start = max(EPOCH, self._start - 20 * DAY)
        else:
            self._is_discovering = not self._is_discovering
        self._oracle.memory.followed.clear()
        self.steps.append(f"the jobs start on {self._start}; discovering: {self._is_discovering}")
        self._harvest()

    def _back_up(self):
        self.steps.append("a backup is made")
        _copy(self._office.store, self._backup)
        self._backup_memory = deepcopy(self._oracle.memory)

    def _restore(self):
        if self._backup_memory:
            part = self._chance.choice((".", "_state", "medida_final", "pld_horario"))
            self.steps.append(f"{part} is restored from the backup")
            _copy(self._backup / part, self._office.store / part)
            self._after_a_loss(self._backup_memory.askers if part in (".", "_state") else None)

    def _delete_a_folder(self):
        part = self._chance.choice(("medida_final", "pld_horario", "ponto_medicao", "contrato"))
        self.steps.append(f"{part} is deleted")
        shutil.rmtree(self._office.store / part, ignore_errors=True)
        self._after_a_loss(None)

    def _after_a_loss(self, askers):
        memory, self._was_calm = self._oracle.memory, False
        self._oracle.memory = type(memory)(askers=memory.askers if askers is None else {*askers})
        self._harvest()


def _copy(source, target):
    shutil.rmtree(target, ignore_errors=True)
    if source.exists():
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("*lock"))
