"""Phrases that several messages share."""

from collections.abc import Collection

_EXAMPLES = 10


def some_of(names: Collection[str]) -> str:
    """As in `A, B and 3 more`."""
    more = f" and {len(names) - _EXAMPLES:,} more" if len(names) > _EXAMPLES else ""
    return ", ".join(sorted(names)[:_EXAMPLES]) + more
