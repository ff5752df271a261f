"""One self-contained HTML page about a store. Python sums each point; the page sums the rest."""

import time
from datetime import datetime
from pathlib import Path

import orjson

from harvester.analysis.extra import needing_extra
from harvester.analysis.output import draft_of
from harvester.analysis.report.facts import gather_facts
from harvester.analysis.selection import Selection, main_hourly_folder
from harvester.analysis.shortfall import Shortfall, shortfall_of
from harvester.analysis.words import abridged, words_in
from harvester.periods import BRASILIA
from harvester.store.reader import StoreReader

with needing_extra():
    from jinja2 import Environment, PackageLoader, StrictUndefined


def write_report(
    root: Path, to: Path, *, language: str = "en", folder: str | None = None
) -> list[Shortfall]:
    """`folder` names the hourly measurements to show. Returns what each folder lacks."""
    words = words_in(language)
    templates = Environment(
        loader=PackageLoader(__package__, "page"), autoescape=True, undefined=StrictUndefined
    )
    reader, now = StoreReader(root), time.time()
    shown = main_hourly_folder(reader, folder)
    shortfalls = [shortfall_of(reader, each, Selection(), now) for each in reader.folders()]
    with draft_of(to, reader) as draft:
        facts = gather_facts(reader, shown, shortfalls, now)
        page = templates.get_template("report.html").render(
            words=words,
            facts=facts,
            lacking=[each for each in shortfalls if not each.is_complete],
            language=language,
            skipped=abridged([file for each in shortfalls for file in each.skipped]),
            environment=reader.catalog.environment,
            written=datetime.fromtimestamp(now, BRASILIA),
            data=_script_json({"words": words, "facts": facts}),
        )
        draft.write_text(page, "utf-8")
    return shortfalls


def _script_json(value: object) -> str:
    """With no `<`, no text from CCEE or a user can end the element that holds it."""
    return orjson.dumps(value).decode().replace("<", "\\u003c")
