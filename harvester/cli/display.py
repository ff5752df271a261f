"""How results reach stdout."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import orjson

_NARROWEST = 40
_NARROWEST_COLUMN = 24
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[\d,.]+( ?\S{1,3})?|[-?]|")


def say(text: str = "", *, error: bool = False) -> None:
    """Prints text as text: what CCEE or a file sent cannot steer the terminal."""
    text = _CONTROL.sub("?", text)
    if not error:
        print(text, flush=True)
        return
    with suppress(OSError):  # a full log disk loses the line, and must not stop the work
        print(text, file=sys.stderr, flush=True)


def say_wrapped(text: str, indent: str = "") -> None:
    """For a sentence of any length. Codes and paths are never broken."""
    width = max(shutil.get_terminal_size().columns, _NARROWEST)
    lines = textwrap.wrap(text, width - len(indent), break_long_words=False, break_on_hyphens=False)
    say(textwrap.indent("\n".join(lines), indent))


def say_json(value: object) -> None:
    """Dataclasses, dates and paths may appear anywhere in `value`."""
    sys.stdout.flush()
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(orjson.dumps(value, default=str, option=options))
    sys.stdout.buffer.flush()


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns, never wrapped or cut, so that codes can be copied and searched."""
    body = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in rows]
    columns = list(zip(header, *body, strict=True))
    widths = [max(map(len, column)) for column in columns]
    aligns = [">" if all(map(_NUMBER.fullmatch, column[1:])) else "<" for column in columns]
    for row in (header, *body):
        cells = zip(row, aligns, widths, strict=True)
        say("  ".join(f"{cell:{align}{width}}" for cell, align, width in cells).rstrip())


def say_described(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table whose last column is prose, which wraps if a terminal has room for that."""
    body = list(rows)
    *widths, _ = (max(map(len, column)) + 2 for column in zip(header, *body, strict=True))
    room = shutil.get_terminal_size().columns - sum(widths)
    if sys.stdout.isatty() and room >= _NARROWEST_COLUMN:
        body = [
            [*([""] * len(cells) if number else cells), line]
            for *cells, prose in body
            for number, line in enumerate(textwrap.wrap(prose, room) or [""])
        ]
    say_table(header, body)


def size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.0f} {unit}" if count >= 10 or unit == "B" else f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:.1f} TB"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def file_and_size(path: Path) -> str:
    return f"{path} ({size(path.stat().st_size)})"
