"""Other markup that hourly rows may have. CCEE's examples are too short to rule any of it out."""

import re
from collections.abc import Callable
from zlib import crc32

from harvester.simulator.markup import namespace, render
from harvester.simulator.reply import NUMBERED

_PREFIX = NUMBERED.objects
_OPTIONAL = re.compile(f"<{_PREFIX}:geracaoReativo>[^<]*</{_PREFIX}:geracaoReativo>")


def _with_undeclared_element(row: str, _number: int) -> str:
    end = row.rindex("</")
    return row[:end] + render({"idColeta": crc32(row.encode())}, _PREFIX) + row[end:]


def _with_own_prefix(row: str, number: int) -> str:
    """As IBM's gateways write it."""
    declaration = f' xmlns:NS{number}="{namespace("BO", 1)}">'
    return row.replace(f"{_PREFIX}:", f"NS{number}:").replace(">", declaration, 1)


def _every_fifth_shorter(row: str, number: int) -> str:
    return row if number % 5 else _OPTIONAL.sub("", row)


# Each takes a row and its number in the reply, from 1.
ROW_SHAPES: dict[str, Callable[[str, int], str]] = {
    "undeclared": _with_undeclared_element,
    "prefixed": _with_own_prefix,
    "uneven": _every_fifth_shorter,
}
