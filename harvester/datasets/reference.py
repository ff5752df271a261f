"""Describes datasets from their declarations, for `harvester datasets` and docs/datasets.md."""

from collections.abc import Iterable, Iterator, Sequence

from harvester.datasets.fields import Field
from harvester.datasets.model import Dataset
from harvester.datasets.request import Filter
from harvester.datasets.timing import Validity

FILTER_COLUMNS = ("filter", "values", "default", "meaning")
FIELD_COLUMNS = ("field", "type", "unit", "meaning")

_PREAMBLE = """\
# Datasets

Written by `harvester datasets --markdown` from the declarations in `harvester/datasets/`.

`code`, `text` and `time` are JSON strings; `number` and `integer` are JSON numbers; `flag` is a
boolean. `a[].b` is the field `b` of each object in the list `a`. A field that CCEE leaves out is
absent. Units are the usual ones: where a record names its own unit, that one counts."""

_INFERRED = "**CCEE has published no reply:** the fields are inferred from a working client."


def asked_by(dataset: Dataset) -> str:
    return " or ".join(key.kind for key in dataset.keys if not key.is_internal)


def introduction(dataset: Dataset) -> str:
    layout = "a shard per key and month" if dataset.series else "a shard per key"
    if isinstance(dataset.timing, Validity) and not dataset.timing.dated:
        layout += "; always the current state, whatever the job's dates"
    elif dataset.current_by_default:
        layout += "; what is in force now, unless the job has dates"
    reply = "CCEE has published a reply." if dataset.reply_is_published else _INFERRED
    pilot = "" if dataset.in_pilot else " CCEE's pilot environment has none of this data."
    return (
        f"{dataset.summary}.\nAsked by {asked_by(dataset)}, through `{dataset.operation}` "
        f"at `{dataset.service.path}`; {layout}.\n{reply}{pilot}"
    )


def describe(dataset: Dataset) -> dict[str, object]:
    return {
        "name": dataset.name,
        "summary": dataset.summary,
        "operation": dataset.operation,
        "service": dataset.service.path,
        "asked_by": [key.kind for key in dataset.keys if not key.is_internal],
        "reply_published": dataset.reply_is_published,
        "time_series": dataset.series is not None,
        "filters": [
            {"name": f.name, "choices": f.choices, "default": f.default, "meaning": f.meaning}
            for f in dataset.filters
        ],
        "selectors": [
            {"name": s.name, "required": s.is_required, "meaning": s.meaning}
            for s in dataset.selectors
        ],
        "fields": describe_fields(dataset.record_fields),
    }


def describe_fields(fields: Iterable[Field]) -> list[dict[str, object]]:
    return [
        {"name": f.name, "type": f.type, "unit": f.unit or None, "meaning": f.meaning}
        | ({"fields": describe_fields(f.fields)} if f.fields else {})
        for f in fields
    ]


def filter_rows(dataset: Dataset) -> Iterator[tuple[str, ...]]:
    for selector in dataset.selectors:
        yield selector.name, "a list", "required" if selector.is_required else "", selector.meaning
    for each in dataset.filters:
        default = ", ".join(each.default) if isinstance(each.default, tuple) else each.default
        yield each.name, _values(each), str(default or ""), each.meaning


def _values(declared: Filter) -> str:
    return "true, false" if declared.is_flag else ", ".join(declared.choices) or "text"


def field_rows(fields: Iterable[Field], prefix: str = "") -> Iterator[tuple[str, ...]]:
    for field in fields:
        yield prefix + field.name, field.type, field.unit, field.meaning
        yield from field_rows(field.fields, f"{prefix}{field.name}[].")


def markdown(datasets: Sequence[Dataset]) -> str:
    index = [f"| [{d.name}](#{d.name}) | {asked_by(d)} | {d.summary} |" for d in datasets]
    parts = [_PREAMBLE, "\n".join(["| dataset | asked by | holds |", "|---|---|---|", *index])]
    for dataset in datasets:
        parts += [
            f"## {dataset.name}",
            introduction(dataset),
            _table(FILTER_COLUMNS, filter_rows(dataset)),
            _table(FIELD_COLUMNS, field_rows(dataset.record_fields)),
        ]
    return "\n\n".join(parts)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([f"`{name}`", *rest] for name, *rest in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
