"""Each point's totals, from the digests of its shards."""

from collections.abc import Iterator

from harvester.analysis.hourly.timeline import Timeline
from harvester.analysis.points import PointInfo
from harvester.analysis.totals.model import Per, Question, Total
from harvester.datasets.hours import days_of, hours_in
from harvester.datasets.quality import Kind, add_up
from harvester.periods import DAY, Span
from harvester.store.digests.energy import Flow
from harvester.store.freshness import last_settled_day


def point_totals(question: Question, timeline: Timeline, client: PointInfo) -> Iterator[Total]:
    labels = dict(question.selection.labels.get(timeline.point, {}))
    energies = timeline.energy()
    for period, days in _periods(question, timeline):
        hours = timeline.count(hours_in(days))
        if not any(hours.values()):
            continue  # between the periods of two jobs
        consumption = generation = peak = None
        if energy := energies.get(days.month, {}).get(question.sub_tipo):
            used, made = energy.consumption, energy.generation
            consumption = add_up(used.day_sums[_cut(used, days)])
            generation = add_up(made.day_sums[_cut(made, days)])
            peaks = used.day_peaks[_cut(used, days)]
            peak = max((each for each in peaks if each is not None), default=None)
        yield Total(
            folder=question.folder.name,
            point=timeline.point,
            period=period,
            sub_tipo=question.sub_tipo,
            profile=client.profile,
            name=client.name,
            cnpj=client.cnpj,
            labels=labels,
            consumption_kwh=consumption,
            generation_kwh=generation,
            peak_kw=peak,
            # Against the calendar, as hours that no job wants or that are to come are lacking too.
            complete=hours[Kind.GOOD] + hours[Kind.OUTSIDE] == len(hours_in(days)),
            provisional=_is_provisional(question, timeline, days),
            hours={kind.value: count for kind, count in hours.items()},
        )


def _periods(question: Question, timeline: Timeline) -> Iterator[tuple[str, Span]]:
    for month in days_of(timeline.hours).by_month() if timeline.hours else ():
        if question.per is Per.MONTH:
            yield month.month, question.days_of(month.month)
        else:
            days = (month.first + number * DAY for number in range(month.days))
            yield from ((day.isoformat(), Span(day, day)) for day in days)


def _cut(flow: Flow, days: Span) -> slice:
    first = (days.first - days_of([flow.midnight]).first).days
    return slice(max(first, 0), max(first + days.days, 0))


def _is_provisional(question: Question, timeline: Timeline, days: Span) -> bool:
    """Some day was too young to have settled when it was fetched, or still is."""
    if (settle_days := question.settle_days) is None:
        return True  # no ledger says when it was fetched
    first, last = days.first.toordinal(), days.last.toordinal()
    return last > last_settled_day(question.now, settle_days) or any(
        min(fetch.last, last) > last_settled_day(fetch.fetched_at, settle_days)
        for fetch in timeline.history.fetches
        if fetch.first <= last and fetch.last >= first
    )
