"""Takes one store after another to its end, killing nearly every run on the way."""

import itertools
import shutil
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from random import Random

from benchmarks.rig.checks import require
from benchmarks.rig.process import measure, running
from benchmarks.rig.server import wait_for_requests
from benchmarks.soak.reference import Contents
from benchmarks.soak.score import Score
from benchmarks.soak.site import Site
from harvester.simulator import PASSING_FAULT_KINDS, Seen
from harvester.simulator.faults import NO_DATA, OK
from harvester.store.layout import Layout

_SHARE_OF_BLIND_KILLS = 0.15  # these fall anywhere, start-up and recovery included
_LONGEST_BLIND_SECONDS = 1.5
_MOST_REQUESTS_BEFORE_A_KILL = 25
_WRITE_SECONDS = 0.01
_LONGEST_RUN_SECONDS = 300
_MOST_RUNS_A_HARVEST = 500
# Under this many faults, a request now and then spends all its attempts. The next run retries it.
_SOME_WORK_FAILED = 1


class Ordeal:
    def __init__(self, site: Site, clean: Sequence[Contents], score: Score, random: Random) -> None:
        self._site = site
        self._clean = clean
        self._score = score
        self._random = random
        self._staging = Layout(site.store).account("main").staging
        self._requests: list[Seen] = []

    def run(self) -> None:
        """Raises CheckFailed at a violation, and leaves that store as it is."""
        for number in itertools.count():
            self._finish(revision=0)
            self._score.add(stores_finished=1)
            if number % 2 == 0:
                self._finish(revision=1)
                self._score.add(stores_revised=1)
            shutil.rmtree(self._site.store)
            if not self._score.wants_kills:
                return

    def _finish(self, revision: int) -> None:
        store = self._site.store
        self._site.set_revision(revision)
        runs = itertools.count(1)
        while not self._run_once():
            Contents.read(store).require_among(self._clean[: revision + 1])
            require(next(runs) < _MOST_RUNS_A_HARVEST, "The harvest never comes to an end.")
        Contents.read(store).require_equal(self._clean[revision])
        measure("harvester", "verify", store)
        self._count_requests()

    def _run_once(self) -> bool:
        """True if the run completed the store."""
        log = self._site.store.with_suffix(".log")
        is_doomed = self._score.reserve_kill()
        with running("harvester", "run", self._site.config(), log=log) as harvester:
            if is_doomed:
                self._wait_for_the_moment(harvester)
            else:
                harvester.wait(_LONGEST_RUN_SECONDS)
        self._requests += self._site.server.take_requests()
        code = harvester.returncode
        if code == -signal.SIGKILL:
            self._score.add(kills=1, kills_amid_a_write=self._is_writing())
            return False
        if is_doomed:
            self._score.return_kill()
        said = log.read_text()
        is_orderly = code in (0, _SOME_WORK_FAILED) and "Traceback" not in said
        require(is_orderly, f"The harvester exited with {code}:\n{said[-2000:]}")
        self._score.add(runs_out_of_attempts=code == _SOME_WORK_FAILED)
        return code == 0

    def _wait_for_the_moment(self, harvester: subprocess.Popen[bytes]) -> None:
        if self._random.random() < _SHARE_OF_BLIND_KILLS:
            with suppress(subprocess.TimeoutExpired):
                harvester.wait(self._random.uniform(0, _LONGEST_BLIND_SECONDS))
            return
        count = self._random.randint(1, _MOST_REQUESTS_BEFORE_A_KILL)
        self._requests += wait_for_requests(self._site.server, harvester, count)
        while harvester.poll() is None and not self._is_writing():
            time.sleep(_WRITE_SECONDS / 5)
        # This spreads the kills over the stages of a write.
        time.sleep(self._random.uniform(0, _WRITE_SECONDS))

    def _is_writing(self) -> bool:
        return any(self._staging.glob("*"))

    def _count_requests(self) -> None:
        answered = [seen.body for seen in self._requests if seen.outcome in (OK, NO_DATA)]
        self._score.add(
            requests=len(self._requests),
            faulty_replies=sum(seen.outcome in PASSING_FAULT_KINDS for seen in self._requests),
            requests_repeated=len(answered) - len(set(answered)),
        )
        self._requests.clear()
