"""How often to ask again after fault 4001, which the manuals call passing but which often lasts."""

from collections import defaultdict

from harvester.soap.envelope import Query

_ATTEMPTS = 4
_KEYS_TO_SUSPECT_THE_OPERATION = 10


class Denials:
    """What one pass has been denied. That is still asked for, but not retried."""

    def __init__(self) -> None:
        self._denied = defaultdict[str, set[object]](set)  # by operation
        self._answered: set[str] = set()

    def attempts(self, query: Query) -> int:
        operation = query.folder.dataset.operation
        denied = self._denied[operation]
        is_all_denied = (
            operation not in self._answered and len(denied) >= _KEYS_TO_SUSPECT_THE_OPERATION
        )
        return 1 if is_all_denied or _subject(query) in denied else _ATTEMPTS

    def denied(self, query: Query) -> None:
        self._denied[query.folder.dataset.operation].add(_subject(query))

    def answered(self, query: Query) -> None:
        self._answered.add(query.folder.dataset.operation)
        self._denied[query.folder.dataset.operation].discard(_subject(query))


def _subject(query: Query) -> object:
    return query.profile, query.keys, query.relation
