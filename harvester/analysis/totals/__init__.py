"""Energy by point and by client, with how complete and how settled each figure is."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from harvester.analysis.hourly.timeline import Timeline, timelines
from harvester.analysis.listed_clients import with_listed_client
from harvester.analysis.points import Directory, read_directory
from harvester.analysis.selection import Selection, main_hourly_folder
from harvester.analysis.shortfall import Shortfall, shortfall_of
from harvester.analysis.totals.clients import client_totals
from harvester.analysis.totals.model import By, Per, Question, Total
from harvester.analysis.totals.points import point_totals
from harvester.analysis.words import abridged, words_in
from harvester.datasets import quality
from harvester.datasets.quality import Kind
from harvester.errors import ConfigError
from harvester.failures import Cause
from harvester.store.reader import StoreReader

Caution = tuple[str, ...]  # a phrase's name, then what fills its blanks


@dataclass(frozen=True)
class Totals:
    """The answer to a question, and all that its reader should be told."""

    question: Question
    by_point: list[Total]
    shortfall: Shortfall
    cautions: dict[Caution, list[str]]  # and the points that each is about

    def notes(self, language: str = "en") -> list[str]:
        words = words_in(language)["billing"]["cautions"]
        return [
            f"{words[name].format(*details)}: {abridged(points)}."
            for (name, *details), points in self.cautions.items()
            if points
        ]

    @cached_property
    def by_client(self) -> Sequence[Total]:
        totals = client_totals(self.question, self.by_point)
        if self.shortfall.is_unplanned:  # any client may have a point that no run has learnt of
            return [replace(total, complete=False) for total in totals]
        return totals

    def by(self, by: By) -> Sequence[Total]:
        return self.by_point if by is By.POINT else self.by_client


def find_totals(
    root: Path,
    selection: Selection,
    *,
    folder: str | None = None,
    per: Per = Per.MONTH,
    sub_tipo: str = quality.NET,
    now: float | None = None,
) -> Totals:
    if (sub_tipo := sub_tipo.strip().upper()) not in quality.SUB_TIPOS:
        offered = ", ".join(quality.SUB_TIPOS)
        raise ConfigError(f"There is no subTipo '{sub_tipo}'. Use one of: {offered}.")
    reader = StoreReader(root)
    if (chosen := main_hourly_folder(reader, folder)) is None:
        raise ConfigError("This store has no hourly measurements. Harvest medida_final first.")
    question = Question(reader, chosen, selection, per, sub_tipo, now or time.time())
    directory = read_directory(reader)

    rows: list[Total] = []
    cautions: defaultdict[Caution, list[str]] = defaultdict(list)
    for timeline in timelines(reader, chosen, selection, question.now, sub_tipo):
        point = timeline.point
        client = with_listed_client(directory[point], selection.labels.get(point, {}))
        own = list(point_totals(question, timeline, client))
        rows += own
        for caution in _cautions(timeline, own, sub_tipo):
            cautions[caution].append(point)
    if not rows:
        raise ConfigError(
            f"'{chosen.name}' has no hours to total in that period. "
            f"`harvester status {root}` shows what is stored."
        )
    caution, left_out = _left_out(question, rows, directory)
    cautions[caution] += sorted(left_out)
    shortfall = shortfall_of(reader, chosen, selection, question.now)
    return Totals(question, rows, shortfall, cautions)


def _cautions(timeline: Timeline, totals: list[Total], sub_tipo: str) -> Iterator[Caution]:
    """What a point's figures do not show by themselves."""
    if (others := timeline.sub_tipos) and sub_tipo not in others:
        yield ("other_sub_tipos", ", ".join(sorted(others)), sub_tipo)
    if any(total.hours[Kind.OUTSIDE] and total.hours[Kind.GOOD] for total in totals):
        yield ("outside",)
    if not all(total.complete for total in totals) and any(
        state.reason == Cause.DAMAGED for _, _, state in timeline.gaps(timeline.hours)
    ):
        yield ("damaged",)


def _left_out(
    question: Question, rows: list[Total], directory: Directory
) -> tuple[Caution, set[str]]:
    """Points that a reader would expect among the rows."""
    points = {row.point for row in rows}
    if question.selection.points:
        with question.reader.inventory(question.folder) as inventory:
            named = question.selection.keys_among(inventory.keys, question.folder.kind)
        return ("nothing_stored",), named - points
    clients = {row.profile for row in rows if row.profile}
    registered = {code for code in directory.listed if directory[code].profile in clients}
    return ("not_fetched",), registered - points
