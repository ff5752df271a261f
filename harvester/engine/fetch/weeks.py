"""Asks for rows that last a week each. CCEE returns only those wholly inside the period sent.

A week is filed under its first day, so the period sent runs six days past the last one wanted.
Whether a period may cross New Year is unknown, so the year's last week is asked for apart.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import date

from harvester.datasets.timing import WEEK
from harvester.engine.fetch.pagination import QueryResult
from harvester.failures import OF_THE_REQUEST, PASSING, Cause, Failure
from harvester.periods import DAY, Span, between
from harvester.records import INTERVAL_START
from harvester.soap.envelope import Query

Ask = Callable[[Query], Awaitable[QueryResult]]


async def fetch_weeks(ask: Ask, query: Query) -> QueryResult:
    """The weeks that begin in the query's span, which lies within one year."""
    first, last = query.span
    reach, new_year = last + WEEK - DAY, date(last.year + 1, 1, 1)

    def reaches_the_end(answer: QueryResult) -> bool:
        return any(start + WEEK > last for start in _starts(answer))

    answer = await ask(replace(query, sent_span=Span(first, min(reach, new_year - DAY))))
    if reach < new_year or reaches_the_end(answer):
        return answer
    across = Span(max(first, new_year - WEEK + DAY), reach)
    try:
        answer = QueryResult.joined([answer, await ask(replace(query, sent_span=across))])
    except Failure as failure:
        if failure.cause not in OF_THE_REQUEST - PASSING:
            raise
    if reaches_the_end(answer):
        return answer
    # CCEE may count that week as the new year's first. If not, the next one shows that it exists.
    january = Span(new_year, new_year + 2 * WEEK)
    later = await ask(replace(query, span=Span(first, january.last), sent_span=january))
    answer = QueryResult.joined([answer, _until(last, later)])
    starts = _starts(later)
    if starts and min(starts) > new_year and first <= min(starts) - WEEK:
        answer.withheld = between(min(starts) - WEEK, last)
    return answer


def withheld_week() -> Failure:
    message = "no period gets the week that crosses New Year, though CCEE has the next one"
    return Failure(Cause.REFUSED, message, remedy="Ask CCEE's support for that week.")


def _starts(answer: QueryResult) -> list[date]:
    columns = (block.columns[INTERVAL_START] for block in answer.blocks)
    return [date.fromisoformat(start[:10]) for column in columns for start in column]


def _until(last: date, answer: QueryResult) -> QueryResult:
    by_key = {}
    for key, blocks in answer.by_key.items():
        parts = (b.where(s[:10] <= str(last) for s in b.columns[INTERVAL_START]) for b in blocks)
        by_key[key] = list(filter(None, parts))
    return replace(answer, by_key=by_key)
