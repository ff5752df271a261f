"""`harvester datasets`."""

from typing import Annotated

import typer

from harvester.cli.display import say, say_described, say_json
from harvester.cli.options import AsJson
from harvester.errors import ConfigError


def datasets(
    name: Annotated[str | None, typer.Argument(help="Show this one's filters and fields.")] = None,
    as_json: AsJson = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the reference.")] = False,
) -> None:
    """List the datasets, their inputs and their fields.

    Example: harvester datasets medida_final
    """
    from harvester.datasets import DATASETS, reference
    from harvester.datasets.derived import POINTS

    if name == POINTS:
        _show_points(as_json)
        return
    if name is not None and name not in DATASETS:
        raise ConfigError(f"There is no dataset '{name}'. Use one of: {', '.join(DATASETS)}.")
    chosen = [DATASETS[name]] if name else list(DATASETS.values())
    if as_json:
        say_json([reference.describe(dataset) for dataset in chosen])
    elif markdown:
        say(reference.markdown(chosen))
    elif name is None:
        rows = ((d.name, reference.asked_by(d), d.summary) for d in chosen)
        say_described(("dataset", "asked by", "holds"), rows)
        say("\nFor one dataset's filters and fields: harvester datasets NAME")
        say(f"`export` and `load` also take `{POINTS}`, a table made from the registries.")
    else:
        say(f"{name}: {reference.introduction(chosen[0])}\n".replace("`", ""))
        say_described(reference.FILTER_COLUMNS, reference.filter_rows(chosen[0]))
        say()
        say_described(reference.FIELD_COLUMNS, reference.field_rows(chosen[0].record_fields))


def _show_points(as_json: bool) -> None:
    from harvester.datasets import reference
    from harvester.datasets.derived import POINTS, POINTS_FIELDS, POINTS_SUMMARY

    if as_json:
        fields = reference.describe_fields(POINTS_FIELDS)
        say_json([{"name": POINTS, "summary": POINTS_SUMMARY, "fields": fields}])
    else:
        say(f"{POINTS}: {POINTS_SUMMARY}.\n")
        say_described(reference.FIELD_COLUMNS, reference.field_rows(POINTS_FIELDS))
