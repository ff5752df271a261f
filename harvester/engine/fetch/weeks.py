"""Asks for rows that last a week each. CCEE returns only those wholly inside the period sent.

A week is filed under its first day, so the period sent runs six days past the last one wanted.
Whether a period may cross New Year is unknown, so the year's last week is asked for apart.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import date

from harvester.datasets.timing import WEEK
from harvester.engine.fetch.pagination import QueryResult
from harvester.failures import OF_THE_REQUEST, PASSING, Failure
from harvester.periods import DAY, Span
from harvester.records import INTERVAL_START
from harvester.soap.envelope import Query

Ask = Callable[[Query], Awaitable[QueryResult]]


async def fetch_weeks(ask: Ask, query: Query) -> QueryResult:
    """The weeks that begin in the query's span, which lies within one year."""
    first, last = query.span
    reach, year_end = last + WEEK - DAY, date(last.year, 12, 31)
    answer = await ask(replace(query, sent_span=Span(first, min(reach, year_end))))
    across = Span(max(first, year_end - WEEK + 2 * DAY), reach)
    # Where no period may cross, CCEE may count that week as the new year's first.
    for sent in (across, Span(year_end + DAY, year_end + WEEK)) if reach > year_end else ():
        if any(max(b.columns[INTERVAL_START]) >= str(last - WEEK + DAY) for b in answer.blocks):
            break
        try:
            more = await ask(replace(query, sent_span=sent))
        except Failure as failure:
            if failure.cause not in OF_THE_REQUEST - PASSING or sent is not across:
                raise
        else:
            for key, blocks in more.by_key.items():
                answer.by_key.setdefault(key, []).extend(blocks)
    return answer
