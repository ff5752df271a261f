"""Revisions as a CSV file or a workbook."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache

from harvester.analysis.listed_clients import with_listed_client
from harvester.analysis.points import read_directory
from harvester.analysis.revisions import Arrival, Revision, Revisions
from harvester.analysis.selection import Selection
from harvester.analysis.tables import COUNT_FORMAT, HOUR_FORMAT, Heading, Row, Sheet
from harvester.analysis.words import words_in
from harvester.datasets.quality import STATUS
from harvester.store.reader import StoreReader

_SIGNED = "+#,##0.000;-#,##0.000;0.000"
_WIDTHS_AND_FORMATS = {
    "client": (32, "General"),
    "point": (18, "General"),
    "folder": (20, "General"),
    "what": (24, "General"),
    **dict.fromkeys(("start", "end", "seen_at"), (17, HOUR_FORMAT)),
    **dict.fromkeys(("changes", "arrived"), (12, COUNT_FORMAT)),
    **dict.fromkeys(("consumption", "generation"), (18, _SIGNED)),
}
_NET = ("month", "sub_tipo", "changes", "arrived", "consumption", "generation")
_EACH = ("seen_at", "what", "start", "end", "sub_tipo", "consumption", "generation", "transaction")


def sheets_of(
    found: Revisions,
    reader: StoreReader,
    selection: Selection,
    since: datetime | None,
    language: str,
) -> list[Sheet]:
    """The net changes, and then each one."""
    words, directory = words_in(language)["changes"], read_directory(reader)

    @cache
    def client(point: str) -> str | None:
        return with_listed_client(directory[point], selection.labels.get(point, {})).name

    def sheet(name: str, own: tuple[str, ...], rows: Iterator[Row]) -> Sheet:
        names = ("client", "point", "folder", *own)
        headings = [Heading(words[n], *_WIDTHS_AND_FORMATS.get(n, (12, "General"))) for n in names]
        title = words["title_since"].format(since) if since else words["title"]
        named = ([client(row[0]), *row] for row in rows)
        return Sheet(words[name], headings, named, [title, *found.notes])

    return [
        sheet("by_month", _NET, _net_rows(found)),
        sheet("each", _EACH, _each_row(found, words)),
    ]


def _net_rows(found: Revisions) -> Iterator[Row]:
    for net in found.totals:
        counts = net.changes, net.arrived, net.consumption_kwh, net.generation_kwh
        yield [net.key, net.folder, net.month, net.sub_tipo, *counts]


def _each_row(found: Revisions, words: dict[str, str]) -> Iterator[Row]:
    every: list[Revision | Arrival] = [*found.changes, *found.arrivals]
    for each in sorted(every, key=lambda change: (change.folder, change.key, change.seen_at)):
        period: tuple[str | None, str | None]
        if isinstance(each, Revision):
            what, period = _what_changed(each, words), (each.intervalo_inicio, None)
        else:
            what, period = words["late" if each.late else "fetched"], (each.start, each.end)
        seen_at, *times = (
            text and datetime.fromisoformat(text) for text in (each.seen_at, *period)
        )
        rest = each.sub_tipo, each.consumption_kwh, each.generation_kwh, each.transaction_id
        yield [each.key, each.folder, seen_at, what, *times, *rest]


def _what_changed(revision: Revision, words: dict[str, str]) -> str:
    if revision.duplicate or revision.new is None:
        return words["duplicate" if revision.duplicate else "withdrawn"]
    before, after = revision.old.get(STATUS), revision.new.get(STATUS)
    return words["revised"] if before == after else f"{words['revised']}: {before} > {after}"
