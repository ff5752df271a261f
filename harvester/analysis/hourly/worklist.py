"""The gaps as a table to send to whoever fixes meters: the longest first."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from harvester.analysis.hourly.gaps import PointGaps
from harvester.analysis.listed_clients import with_listed_client
from harvester.analysis.points import read_directory
from harvester.analysis.tables import COUNT_FORMAT, HOUR_FORMAT, Heading, Row, Sheet, save_sheets
from harvester.analysis.words import words_in
from harvester.datasets.quality import GAP_KINDS
from harvester.store.reader import StoreReader


class Worklist:
    """`labels` are the other columns of the user's list, by point."""

    def __init__(
        self,
        reader: StoreReader,
        found: Sequence[PointGaps],
        labels: Mapping[str, Mapping[str, str]],
        language: str,
    ) -> None:
        self._reader = reader
        self._points = sorted((p for p in found if p.gaps), key=lambda point: -point.gap_hours)
        self._directory = read_directory(reader)
        self._labels = {code.upper(): own for code, own in labels.items()}
        self._words = words_in(language)
        self._label_names = list(dict.fromkeys(name for own in labels.values() for name in own))

    def save(self, to: Path, file_format: str, warnings: Sequence[str]) -> None:
        """A workbook adds each point's totals, and has `warnings` above its header."""
        save_sheets(to, self._reader, file_format, self._ranges(warnings), self._totals())

    def _ranges(self, warnings: Sequence[str]) -> Sheet:
        words = self._words["worklist"]
        own = [
            Heading(words["kind"], 20),
            Heading(words["reason"], 28),
            Heading(words["first"], 17, HOUR_FORMAT),
            Heading(words["last"], 17, HOUR_FORMAT),
            Heading(words["hours"], 10, COUNT_FORMAT),
        ]
        return Sheet(words["by_range"], self._headings(own), self._range_rows(), warnings)

    def _range_rows(self) -> Iterator[Row]:
        kinds, reasons = self._words["kinds"], self._words["reasons"]
        gaps = [(gap, point) for point in self._points for gap in point.gaps]
        for gap, point in sorted(gaps, key=lambda pair: -pair[0].hours):
            reason = reasons.get(gap.reason, gap.reason)
            yield self._row(point, [kinds[gap.kind], reason, gap.first, gap.last, gap.hours])

    def _totals(self) -> Sheet:
        words, kinds = self._words["worklist"], self._words["kinds"]
        names = (words["hours"], *(kinds[kind] for kind in GAP_KINDS))
        rows = (
            self._row(point, [point.gap_hours, *(point.hours[kind] for kind in GAP_KINDS)])
            for point in self._points
        )
        headings = self._headings([Heading(name, 16, COUNT_FORMAT) for name in names])
        return Sheet(words["by_point"], headings, rows)

    def _headings(self, own: list[Heading]) -> list[Heading]:
        words = self._words["worklist"]
        widths = {"client": 32, "point": 18, "meters": 34}
        before = [Heading(words[name], width) for name, width in widths.items()]
        taken = {heading.text for heading in (*before, *own)} | {words["folder"]}
        listed = (words["listed"].format(n) if n in taken else n for n in self._label_names)
        return [*before, *own, *(Heading(name, 20) for name in (words["folder"], *listed))]

    def _row(self, point: PointGaps, own: Row) -> Row:
        labels = self._labels.get(point.point.upper(), {})
        info = with_listed_client(self._directory[point.point], labels)
        before = info.name or info.profile, point.point, ", ".join(info.meters) or None
        return [*before, *own, point.folder, *map(labels.get, self._label_names)]
