"""The flat shape: rows that are safe to add up and easy to pivot, from a dataset's declaration."""

from dataclasses import dataclass, replace

from harvester.analysis import submarkets
from harvester.analysis.sql.columns import Column
from harvester.analysis.sql.connection import identifier, literal, select_list
from harvester.datasets import quality
from harvester.datasets.fields import FieldType
from harvester.datasets.model import Folder, Items
from harvester.datasets.quality import NUMBER_OF
from harvester.datasets.timing import HOUR, Series
from harvester.records import AS_SENT_SUFFIX, INTERVAL_START

SHARD_FILE = "_shard_file"  # each row's path. It can be selected, and is not among the columns
DAY, HOUR_OF_DAY = "data", "hora"

_ITEM, _POSITION = "_item", "_position"
_SHARD_KEY = rf"url_decode(regexp_extract({SHARD_FILE}, '([^/\\.]+)[.a-z]+$', 1))"

Cells = dict[str, tuple[Column, str]]  # by name: a column, and the SQL that gives it


@dataclass(frozen=True)
class Shape:
    """How a shard's records become rows. Values keep their stored types: times are still text."""

    cells: Cells
    key: tuple[str, ...] = ()  # of rows that share it, only the first by `best_first` is kept
    best_first: tuple[str, ...] = ()
    items: str = ""  # the list that gives a row for each item

    @classmethod
    def as_stored(cls, columns: tuple[Column, ...]) -> "Shape":
        return cls({column.name: (column, identifier(column.name)) for column in columns})

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(column for column, _ in self.cells.values())

    def over(self, records: str) -> str:
        """A query for the rows of `records`, which has the stored columns and SHARD_FILE."""
        if self.items:
            items = identifier(self.items)
            spread = f"unnest({items}) AS {_ITEM}, generate_subscripts({items}, 1) AS {_POSITION}"
            records = f"(SELECT *, {spread} FROM {records})"
        cells = select_list({name: sql for name, (_, sql) in self.cells.items()})
        if not self.key:
            return f"SELECT {cells}, {SHARD_FILE} FROM {records}"
        key = ", ".join(self.cells[name][1] for name in self.key)
        place = f"row_number() OVER (PARTITION BY {key} ORDER BY {', '.join(self.best_first)})"
        ranked = f"SELECT {cells}, {SHARD_FILE}, {place} AS _place FROM {records}"
        order = ", ".join(map(identifier, self.key))
        return f"SELECT * EXCLUDE (_place) FROM ({ranked}) WHERE _place = 1 ORDER BY {order}"


def flat_shape(folder: Folder, stored: tuple[Column, ...]) -> Shape:
    shape, series = Shape.as_stored(stored), folder.dataset.series
    if items := folder.dataset.flat:
        shape = _spread(shape, items)
    shape = replace(shape, cells=_with_one_submarket(shape.cells))
    if series and not series.sparse:
        shape = replace(shape, cells=_with_local_time(shape.cells, series))
    if series and series.measured:
        return _keyed(_measurements(shape, folder, series), folder, (series.channel,))
    return _keyed(shape, folder, items.identity) if items and items.identity else shape


def _spread(shape: Shape, items: Items) -> Shape:
    cells = dict(shape.cells)
    for column in cells.pop(items.field)[0].items:
        name = items.prefix + column.name
        name = f"{items.field}_{name}" if name in cells else name
        cells[name] = column._replace(name=name), f"{_ITEM}.{identifier(column.name)}"
    return Shape(cells, best_first=(_POSITION,), items=items.field)


def _with_one_submarket(cells: Cells) -> Cells:
    sent = [cells[name][1] for name in submarkets.FIELDS if name in cells]
    cases = " ".join(f"WHEN '{text}' THEN '{code}'" for text, code in submarkets.CODES.items())
    codes = (
        f"CASE regexp_replace(upper({sql}), '{submarkets.IGNORED}', '', 'g') {cases} END"
        for sql in sent
    )
    column = Column(submarkets.SUBMARKET, FieldType.CODE, meaning="Submarket: SE, S, NE or N")
    merged = column, f"coalesce({', '.join((*codes, *sent))})"
    kept = (merged if name in submarkets.FIELDS else cell for name, cell in cells.items())
    return {cell[0].name: cell for cell in kept}


def _with_local_time(cells: Cells, series: Series) -> Cells:
    # Measurements have 24 hours every day. Contracts and prices follow the clocks, as written.
    start = INTERVAL_START
    local = f"{start}::TIMESTAMPTZ::TIMESTAMP" if series.measured else f"left({start}, 19)"
    day = Column(DAY, FieldType.DATE, meaning="Local day on which the interval starts")
    added = {start: cells[start], DAY: (day, f"{local}::DATE")}
    if series.step <= HOUR:
        hour = Column(HOUR_OF_DAY, FieldType.INTEGER, meaning="Local hour: 1 is 00:00 to 01:00")
        added[HOUR_OF_DAY] = hour, f"hour({local}::TIMESTAMP) + 1"
    return added | {name: cell for name, cell in cells.items() if name not in added}


def _measurements(shape: Shape, folder: Folder, series: Series) -> Shape:
    """The rules of `store.digests.readings`, in SQL. A test holds the two together."""
    cells, channel = dict(shape.cells), identifier(series.channel)
    cells[series.channel] = cells[series.channel][0], f"coalesce({channel}, '{quality.NET}')"
    in_file_order = [f"{identifier(name)} NULLS FIRST" for name in folder.dataset.identity]
    best_first = [f"{channel} IS NULL", *in_file_order]
    if quality.STATUS in cells:
        best_first.insert(0, _state(cells))
        is_reading = (
            f"{quality.STATUS} IS DISTINCT FROM '{quality.MISSING_STATUS}' "
            f"AND upper(coalesce({quality.UNIT}, '{quality.KWH}')) = '{quality.KWH}'"
        )
        for name in quality.ENERGIES:
            cells[name] = cells[name][0], f"CASE WHEN {is_reading} THEN {name} END"
    return replace(shape, cells=cells, best_first=tuple(best_first))


def _state(cells: Cells) -> str:
    cases = " ".join(
        f"WHEN {literal(status or '')} THEN {NUMBER_OF[state]}"
        for status, state in quality.STATE_OF_STATUS.items()
    )
    unknown = NUMBER_OF[quality.UNKNOWN_STATUS]
    states = [f"CASE coalesce({quality.STATUS}, '') {cases} ELSE {unknown} END"]
    for condition, state in (
        (f"coalesce({quality.CONSUMPTION}, {quality.GENERATION}) IS NULL", quality.NO_VALUE),
        (f"upper({quality.UNIT}) != '{quality.KWH}'", quality.OTHER_UNIT),
    ):
        states.append(f"CASE WHEN {condition} THEN {NUMBER_OF[state]} END")
    for name in quality.ENERGIES:
        if (as_sent := name + AS_SENT_SUFFIX) in cells:
            unreadable = NUMBER_OF[quality.NOT_A_NUMBER]
            states.append(f"CASE WHEN {as_sent} IS NOT NULL THEN {unreadable} END")
    return f"greatest({', '.join(states)})"


def _keyed(shape: Shape, folder: Folder, identity: tuple[str, ...]) -> Shape:
    cells, key = dict(shape.cells), [INTERVAL_START] if folder.dataset.series else []
    if name := folder.key.field:
        # The code that was asked for. A reply may spell it otherwise, or name a meter's point.
        cells[name] = cells[name][0], _SHARD_KEY
        key.insert(0, name)
    for name in identity:
        column, sql = cells[name]
        if column.type in (FieldType.CODE, FieldType.TEXT):
            cells[name] = column, f"coalesce({sql}, '')"  # a database's key cannot be null
    return replace(shape, cells=cells, key=(*key, *identity))
