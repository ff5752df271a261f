"""Picks the keys that a job names among those that a listing reveals, such as its reports."""

from collections import defaultdict
from collections.abc import Iterator

from harvester.config.model import Job
from harvester.datasets.model import Found
from harvester.datasets.request import KeyKind, Selector
from harvester.failures import Cause, Failure
from harvester.wording import some_of, words_of

_MOST_NAMES_SHOWN = 100


class Choice:
    """One job's selectors for one kind of key, and what they have met."""

    def __init__(self, job: Job, kind: KeyKind) -> None:
        self._wanted = {each: names for each, names in job.selection if each.kind is kind}
        self._offered: set[str] = set()
        self._names_seen = defaultdict[Selector, set[str]](set)
        self._matched = defaultdict[Selector, set[str]](set)

    def takes(self, found: Found) -> bool:
        """A key that is listed twice is taken once."""
        parts = dict(found.parts)
        for selector, wanted in self._wanted.items():
            name, code = parts[selector.label], parts.get(selector.code)
            self._names_seen[selector].add(name)
            matches = {each for each in wanted if each == code or _is_named(selector, name, each)}
            if not matches:
                return False
            self._matched[selector] |= matches
        is_new = found.code not in self._offered
        self._offered.add(found.code)
        return is_new

    def unknown_names(self) -> Iterator[Failure]:
        for selector, seen in self._names_seen.items():
            if unknown := sorted({*self._wanted[selector]} - self._matched[selector]):
                names = some_of(seen, _MOST_NAMES_SHOWN)
                message = (
                    f"none of the {selector.name} in the job's period is named "
                    f"{' or '.join(map(repr, unknown))}. CCEE lists: {names}"
                )
                yield Failure(Cause.UNKNOWN_NAME, message)


def _is_named(selector: Selector, name: str, wanted: str) -> bool:
    name, wanted = _words(name), _words(wanted)
    return wanted in name if selector.by_words else wanted == name


def _words(text: str) -> str:
    """Without case, accents or punctuation, and with a space on each side of every word."""
    return f" {' '.join(words_of(text))} "
