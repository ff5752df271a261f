"""Each client's totals, from those of its points."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from harvester.analysis.totals.model import ClientTotal, Question, Total
from harvester.analysis.words import abridged
from harvester.datasets.hours import hours_in
from harvester.datasets.quality import add_up
from harvester.store.digests.readings import readings_of
from harvester.store.layout import ShardId

_MONTH = slice(len("2024-01"))


def client_totals(question: Question, totals: Iterable[Total]) -> list[ClientTotal]:
    """By name. Points with no known client come last, each alone."""
    clients: defaultdict[tuple[object, ...], list[Total]] = defaultdict(list)
    for total in totals:
        clients[_client_of(total)].append(total)
    ordered = sorted(clients.values(), key=lambda own: _order(own[0]))
    return [total for own in ordered for total in _by_period(question, own)]


def _client_of(total: Total) -> tuple[object, ...]:
    if total.profile:
        return "profile", total.profile
    if total.cnpj or total.name:
        return "listed", _plain(total.name), _plain(total.cnpj)
    return "unknown", total.point


def _plain(text: str | None) -> str:
    return re.sub(r"\W", "", text or "").casefold()


def _order(total: Total) -> tuple[object, ...]:
    return not total.name, _plain(total.name), not total.profile, total.profile or ""


def _by_period(question: Question, totals: list[Total]) -> Iterator[ClientTotal]:
    totals.sort(key=lambda total: total.period)
    for month, group in groupby(totals, lambda total: total.period[_MONTH]):
        in_month = list(group)
        using = {total.point for total in in_month if total.point and total.peak_kw}
        # Points peak at different hours, so the peak of several takes their rows.
        by_hour = _consumption_by_hour(question, using, month) if len(using) > 1 else {}
        for period, parts in groupby(in_month, lambda total: total.period):
            together = map(by_hour.get, hours_in(question.days_of(period))) if by_hour else ()
            yield _merged(list(parts), max(filter(None, together), default=None))


def _consumption_by_hour(question: Question, points: set[str], month: str) -> dict[int, float]:
    by_hour: defaultdict[int, float] = defaultdict(float)
    for point in sorted(points):
        records = question.reader.records(ShardId(question.folder.name, point, month))
        for readings in readings_of(records):
            if readings.sub_tipo == question.sub_tipo:
                for hour, kwh in zip(readings.hours, readings.consumption, strict=True):
                    by_hour[hour] += kwh or 0
    return by_hour


def _merged(parts: list[Total], joint_peak: float | None) -> ClientTotal:
    first = parts[0]
    return ClientTotal(
        folder=first.folder,
        point=None,
        period=first.period,
        sub_tipo=first.sub_tipo,
        profile=first.profile,
        name=_listed(part.name for part in parts) or None,
        cnpj=_listed(part.cnpj for part in parts) or None,
        labels={
            heading: _listed(part.labels.get(heading) for part in parts)
            for heading in dict.fromkeys(heading for part in parts for heading in part.labels)
        },
        consumption_kwh=add_up(part.consumption_kwh for part in parts),
        generation_kwh=add_up(part.generation_kwh for part in parts),
        peak_kw=add_up([joint_peak] if joint_peak else [part.peak_kw for part in parts]),
        complete=all(part.complete for part in parts),
        provisional=any(part.provisional for part in parts),
        hours={kind: sum(part.hours[kind] for part in parts) for kind in first.hours},
        points=[part.point for part in parts if part.point],
    )


def _listed(texts: Iterable[str | None]) -> str:
    """What the points say, once each however it is spelt."""
    distinct: dict[str, str] = {}
    for text in filter(None, texts):
        distinct.setdefault(_plain(text), text)
    return abridged(distinct.values())
