"""Phrases that several messages share, and ways to compare names."""

import re
import unicodedata
from collections.abc import Collection


def some_of(names: Collection[str], most: int = 10) -> str:
    """As in `A, B and 3 more`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(sorted(names)[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def folded(text: str) -> str:
    """In lower case and without accents, to compare what people spell in many ways."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()


def words_of(text: str) -> list[str]:
    """Folded, and without punctuation: `MÊS/ANO` is `mes` and `ano`."""
    return re.findall("[a-z0-9]+", folded(text))
