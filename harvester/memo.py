"""Remembers what a function makes of each text. Every point repeats the same hours and codes."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

_MOST_TEXTS = 100_000  # eleven years of hours
_LONGEST_TEXT_CHARACTERS = 64


class Memo(dict[str, T]):
    """`memo[text]` is `convert(text)`, and the same object each time."""

    def __init__(self, convert: Callable[[str], T]) -> None:
        super().__init__()
        self._convert = convert
        self._in_order: tuple[list[str], list[T]] = [], []
        self._lookups = 0  # since the texts were last put in order

    def __missing__(self, text: str) -> T:
        value = self._convert(text)
        if len(self) >= _MOST_TEXTS:
            self.clear()
        if len(text) <= _LONGEST_TEXT_CHARACTERS:
            self[text] = value
        return value

    def column(self, texts: Sequence[str]) -> list[T]:
        """Consecutive hours are a slice of the known texts, in order, and need no lookup each."""
        known, values = self._in_order
        start = bisect_left(known, texts[0])
        stop = start + len(texts)
        if known[stop - 1 : stop] == texts[-1:] and known[start:stop] == texts:
            return values[start:stop]
        self._lookups += len(texts)
        # Sorting waits until it costs less than the lookups have.
        if len(known) != len(self) and self._lookups > 2 * len(self):
            self._sort()
        return list(map(self.__getitem__, texts))

    def _sort(self) -> None:
        entries = self.copy()  # another thread may be adding to it
        known = sorted(entries)
        self._in_order, self._lookups = (known, list(map(entries.__getitem__, known))), 0
