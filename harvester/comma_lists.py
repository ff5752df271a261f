"""Codes typed with commas between them. A code may hold a comma too, as `AB13,8KV01` does."""

import re
from collections.abc import Container, Iterator

_MOST_PIECES = 5  # of one code
_COMMA_BETWEEN_CODES = re.compile(r"(?<!\d),|,(?!\d)")


def split_codes(text: str, known: Container[str]) -> Iterator[str]:
    """Cuts at commas, except those inside a known code."""
    pieces, start = text.split(","), 0
    while start < len(pieces):
        *longer, alone = _codes_from(pieces, start)
        code = next((code for code in longer if code in known), alone)
        start += code.count(",") + 1
        if code:
            yield code


def possible_codes(text: str) -> set[str]:
    """All that `split_codes` could find, for when the codes are not known yet."""
    pieces = text.split(",")
    return {code for start in range(len(pieces)) for code in _codes_from(pieces, start)}


def split_unknown_codes(text: str) -> list[str]:
    """With no codes to go by, a comma between two digits is part of one."""
    return _COMMA_BETWEEN_CODES.split(text)


def _codes_from(pieces: list[str], start: int) -> list[str]:
    """The longest first."""
    return [",".join(pieces[start : start + n]).strip() for n in range(_MOST_PIECES, 0, -1)]
