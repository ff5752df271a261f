"""One self-contained HTML page about a store. Python sums each point; the page sums the rest."""

import time
from datetime import datetime
from pathlib import Path

import orjson

from harvester.analysis.extra import needing_extra
from harvester.analysis.output import draft_of
from harvester.analysis.report.facts import gather_facts
from harvester.analysis.words import words_in
from harvester.periods import BRASILIA
from harvester.store.reader import StoreReader

with needing_extra():
    from jinja2 import Environment, PackageLoader, StrictUndefined


def write_report(root: Path, to: Path, *, language: str = "en", folder: str | None = None) -> None:
    """`folder` names the hourly measurements to show. By default they are the final ones."""
    words = words_in(language)
    templates = Environment(
        loader=PackageLoader(__package__, "page"), autoescape=True, undefined=StrictUndefined
    )
    reader, now = StoreReader(root), time.time()
    with draft_of(to, reader) as draft:
        facts = gather_facts(reader, folder, now)
        page = templates.get_template("report.html").render(
            words=words,
            facts=facts,
            environment=reader.catalog.environment,
            written=datetime.fromtimestamp(now, BRASILIA),
            data=_script_json({"words": words, "facts": facts}),
        )
        draft.write_text(page, "utf-8")


def _script_json(value: object) -> str:
    """With no `<`, no text from CCEE or a user can end the element that holds it."""
    return orjson.dumps(value).decode().replace("<", "\\u003c")
