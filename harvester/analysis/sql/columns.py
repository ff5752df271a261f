"""A folder's columns: the declared ones, and whatever else its shards turn out to hold."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from harvester.analysis.sql.connection import NO_HIVE, identifier, literal
from harvester.datasets.fields import Field, FieldType
from harvester.records import AS_SENT_SUFFIX

DECIMAL_DIGITS = 38

_STORED_TYPES = {
    FieldType.NUMBER: "DOUBLE",
    FieldType.INTEGER: "BIGINT",
    FieldType.FLAG: "BOOLEAN",
    FieldType.DATE: "DATE",
}


# Runs a query over all the shards, and yields its rows.
Scan = Callable[[str], Iterable[tuple[Any, ...]]]


class Column(NamedTuple):
    """A list with no `items` is one of texts."""

    name: str
    type: FieldType
    items: tuple["Column", ...] = ()
    has_bad_times: bool = False  # some values are not times, and need a text column beside them
    meaning: str = ""
    scale: int = 0  # a decimal's digits after the point

    @property
    def stored_type(self) -> str:
        """The SQL type to read its JSON as."""
        if self.type is FieldType.LIST:
            members = (f"{identifier(item.name)} {item.stored_type}" for item in self.items)
            return f"STRUCT({', '.join(members)})[]" if self.items else "VARCHAR[]"
        if self.type is FieldType.DECIMAL:
            return f"DECIMAL({DECIMAL_DIGITS}, {self.scale})"
        return _STORED_TYPES.get(self.type, "VARCHAR")


def survey(
    scan: Scan, objects: str, fields: Sequence[Field], known: Iterable[str] = ()
) -> tuple[Column, ...]:
    """`objects` is a table with a column `json`. Memory grows only with the kinds of row."""
    times = [field.name for field in fields if field.type is FieldType.TIME]
    paths = ", ".join(literal(f"$.{name}") for name in times)
    texts = f"json_extract_string(json, [{paths}])" if times else "[]::VARCHAR[]"
    are_bad = f"[t IS NOT NULL AND TRY_CAST(t AS TIMESTAMPTZ) IS NULL FOR t IN {texts}]"
    query = f"SELECT DISTINCT json_keys(json), {are_bad} FROM {objects}"
    found = set(known)
    bad_times: set[str] = set()
    for names, flags in scan(query):
        found.update(names)
        bad_times.update(name for name, is_bad in zip(times, flags, strict=True) if is_bad)

    def declared(field: Field) -> Column:
        meaning = f"{field.meaning} ({field.unit})" if field.unit else field.meaning
        if field.type is not FieldType.LIST:
            return Column(field.name, field.type, (), field.name in bad_times, meaning)
        path = literal(f"$.{field.name}[*]")
        items = f"(SELECT unnest(json_extract(json, {path})) AS json FROM {objects})"
        return Column(field.name, field.type, survey(scan, items, field.fields), meaning=meaning)

    undeclared = sorted(found - {field.name for field in fields})
    return (*map(declared, fields), *(Column(name, FieldType.TEXT) for name in undeclared))


def ndjson_options(columns: Iterable[Column]) -> str:
    """For `read_ndjson` to read just these columns, each as it is stored."""
    types = ", ".join(f"{literal(each.name)}: {literal(each.stored_type)}" for each in columns)
    return f"{NO_HIVE}, columns = {{{types}}}"


def typed(columns: Iterable[Column], parent: str = "") -> dict[str, str]:
    """Each column's name, and the SQL that gives it its real type."""
    expressions = {}
    for column in columns:
        value = parent + identifier(column.name)
        if column.type is FieldType.TIME:
            expressions[column.name] = instant = f"TRY_CAST({value} AS TIMESTAMPTZ)"
            if column.has_bad_times:
                as_sent = f"CASE WHEN {instant} IS NULL THEN {value} END"
                expressions[column.name + AS_SENT_SUFFIX] = as_sent
        elif column.items:
            item = identifier(f"item of {column.name}")
            members = (f"{literal(n)}: {sql}" for n, sql in typed(column.items, f"{item}.").items())
            expressions[column.name] = f"[{{{', '.join(members)}}} FOR {item} IN {value}]"
        else:
            expressions[column.name] = value
    return expressions
