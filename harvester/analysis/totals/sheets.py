"""Totals as tables for people, in English or Portuguese."""

from collections.abc import Callable, Sequence
from datetime import datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from harvester.analysis.tables import (
    COUNT_FORMAT,
    DAY_FORMAT,
    ENERGY_FORMAT,
    Heading,
    Row,
    Sheet,
    Style,
    save_sheets,
)
from harvester.analysis.totals import Totals
from harvester.analysis.totals.model import By, ClientTotal, Per, Total
from harvester.analysis.words import words_in
from harvester.datasets.quality import Kind
from harvester.periods import BRASILIA, parse_date

_INCOMPLETE: Style = {"bg_color": "#FDE0DC", "font_color": "#9C0006"}

Column = tuple[Heading, Callable[[Any], object]]  # and how to get its value from a total


def mwh(kwh: float | None) -> float | None:
    return None if kwh is None else round(kwh / 1000, 9)


def write_totals(totals: Totals, to: Path, file_format: str, by: By, language: str) -> None:
    sheets = (
        _workbook(totals, language) if file_format == "xlsx" else [_sheet(totals, by, language)]
    )
    save_sheets(to, totals.question.reader, file_format, *sheets)


def _workbook(totals: Totals, language: str) -> list[Sheet]:
    words = words_in(language)["billing"]
    names = words["headings"]
    notes = Sheet(
        words["notes_sheet"],
        [Heading(names["term"], 24), Heading(names["meaning"], 100)],
        [
            *((names["caution"], note) for note in totals.notes(language)),
            *((names[column], note) for column, note in words["notes"].items()),
        ],
    )
    return [_sheet(totals, By.CLIENT, language), _sheet(totals, By.POINT, language), notes]


def _sheet(totals: Totals, by: By, language: str) -> Sheet:
    words, rows = words_in(language)["billing"], totals.by(by)
    columns = [*_whose(by, words), *_figures(totals.question.per, words)]
    complete = [heading.text for heading, _ in columns].index(words["headings"]["complete"])
    columns += _labels(rows, {heading.text.casefold() for heading, _ in columns}, language)

    def style_of(row: Row) -> Style:
        return _INCOMPLETE if row[complete] == words["no"] else {}

    see_notes = f" {words['see_notes']}" if totals.notes() else ""
    return Sheet(
        words[f"{by}_sheet"],
        [heading for heading, _ in columns],
        ([value_of(total) for _, value_of in columns] for total in rows),
        [*titles(totals, language), verdict(rows, language) + see_notes],
        style_of,
    )


def titles(totals: Totals, language: str) -> list[str]:
    """What was totalled, and from where."""
    words, question = words_in(language)["billing"], totals.question
    periods = [total.period for total in totals.by_point]
    first, last = question.days_of(min(periods)).first, question.days_of(max(periods)).last
    title = words["title"].format(energy=words["energy"][question.sub_tipo], first=first, last=last)
    environment = question.reader.catalog.environment
    source = words["source"].format(
        folder=question.folder.name,
        origin=words["origin"].get(environment, f" ({environment})"),
        now=datetime.fromtimestamp(question.now, BRASILIA),
    )
    return [" - ".join(filter(None, (title, totals.shortfall.title(language)))), source]


def verdict(rows: Sequence[Total], language: str) -> str:
    incomplete = sum(not total.complete for total in rows)
    provisional = sum(total.provisional for total in rows)
    text: str = words_in(language)["billing"]["verdict"]
    return text.format(rows=len(rows), incomplete=incomplete, provisional=provisional)


def client_name(total: Total, words: dict[str, Any]) -> str | None:
    if total.name or not isinstance(total, ClientTotal):
        return total.name
    template: str = words["only_profile" if total.profile else "only_point"]
    return template.format(profile=total.profile, point=total.points[0])


def _whose(by: By, words: dict[str, Any]) -> list[Column]:
    names = words["headings"]
    client: list[Column] = [
        (Heading(names["name"], 36), lambda total: client_name(total, words)),
        (Heading(names["cnpj"], 19, centred=True), attrgetter("cnpj")),
        (Heading(names["profile"], 9), attrgetter("profile")),
    ]
    if by is By.POINT:
        return [(Heading(names["point"], 18), attrgetter("point")), *client]
    return [*client, (Heading(names["points"], 9, COUNT_FORMAT), lambda total: len(total.points))]


def _figures(per: Per, words: dict[str, Any]) -> list[Column]:
    names, answer = words["headings"], (words["no"], words["yes"])

    def figure(name: str, unit: str) -> Heading:
        return Heading(f"{names[name]} ({unit})", 15, ENERGY_FORMAT)

    def hours(kind: str) -> Column:
        return Heading(names[kind], 11, COUNT_FORMAT), lambda total: total.hours[kind]

    def period(total: Total) -> object:
        return total.period if per is Per.MONTH else parse_date(total.period)

    return [
        (Heading(names["period"], 12, DAY_FORMAT, centred=True), period),
        (figure("consumption", "MWh"), lambda total: mwh(total.consumption_kwh)),
        (figure("generation", "MWh"), lambda total: mwh(total.generation_kwh)),
        (figure("peak", "kW"), attrgetter("peak_kw")),
        (Heading(names["complete"], 11, centred=True), lambda total: answer[total.complete]),
        (Heading(names["provisional"], 11, centred=True), lambda total: answer[total.provisional]),
        *(hours(kind.value) for kind in Kind),
        (figure("consumption", "kWh"), attrgetter("consumption_kwh")),
        (figure("generation", "kWh"), attrgetter("generation_kwh")),
    ]


def _labels(rows: Sequence[Total], taken: set[str], language: str) -> list[Column]:
    """The other columns of the user's list. One that has a heading of ours gets a mark."""

    def column(label: str) -> Column:
        marked = words_in(language)["worklist"]["listed"].format(label)
        text = marked if label.casefold() in taken else label
        return Heading(text, 24), lambda total: total.labels.get(label) or None

    return list(map(column, dict.fromkeys(label for total in rows for label in total.labels)))
