"""listarPLD: the price in each submarket, by hour or by week."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import count
from random import Random
from statistics import fmean

from harvester.simulator import clock
from harvester.simulator.faults import INVALID_PARAMETERS, Refusal
from harvester.simulator.markup import Tree
from harvester.simulator.reply import SHORT, ServedReply
from harvester.simulator.request import PERIOD, TEXT
from harvester.simulator.services.operation import Call, Operation

SUBMARKETS = {"SUDESTE": 1.0, "SUL": 1.02, "NORDESTE": 0.88, "NORTE": 0.85}  # with price factors
_LOAD_LEVELS = {"PESADO": range(18, 21), "MEDIO": range(7, 18), "LEVE": range(7), None: range(24)}
_FLOOR_BRL = 58.6
_KIND = "plds/pld/valores/valor/tipo"
_SATURDAY = 5
_DAY = timedelta(days=1)


def hourly_prices(seed: int, hour: int) -> list[float]:
    """One for each submarket."""
    season = 170 + 100 * math.sin(2 * math.pi * (hour / 8766 - 0.45))
    evening_peak = 1 + 0.35 * math.exp(-(((hour % 24 - 19) / 2.5) ** 2))
    price = season * evening_peak * _weather(seed, hour // 24)
    return [round(max(_FLOOR_BRL, price * factor), 2) for factor in SUBMARKETS.values()]


@lru_cache(maxsize=1024)
def _weather(seed: int, day: int) -> float:
    return Random(f"{seed}/{day}").uniform(0.85, 1.15)


def _answer(call: Call) -> ServedReply:
    settings, is_weekly = (
        call.settings,
        call.request.required(_KIND, "HORARIO", "SEMANAL") == "SEMANAL",
    )
    first, last = (moment.date() for moment in call.closed_period())
    if last < first or (last.year != first.year and not (is_weekly and settings.weeks_cross_years)):
        raise Refusal(INVALID_PARAMETERS, "O período deve estar contido em um ano civil")
    today = settings.current_time().date()
    if is_weekly:
        weeks = _weeks(max(first, clock.EPOCH.date()), min(last, today), settings.weeks_cross_years)
        return call.page([it for it in weeks if it[1] <= last], partial(_week_row, settings.seed))
    asked = range(clock.hours_of(first).start, clock.hours_of(last).stop)
    published = range(clock.hours_of(today).stop)
    return call.page(clock.overlap(asked, published), partial(_hour_row, settings.seed))


def _weeks(first: date, last: date, cross_years: bool) -> Iterator[tuple[date, date]]:
    """The first and last days of the weeks that begin in a period: Saturday to Friday."""

    def begins(day: date) -> bool:
        return day.weekday() == _SATURDAY or (not cross_years and (day.month, day.day) == (1, 1))

    for day in filter(begins, (first + n * _DAY for n in range((last - first).days + 1))):
        yield day, next(filter(begins, (day + n * _DAY for n in count(1)))) - _DAY


def _week_row(seed: int, week: tuple[date, date]) -> Tree:
    """A load level's price is the mean of its hours on the week's first day."""
    first, last = map(clock.hours_of, week)
    by_hour = [hourly_prices(seed, hour) for hour in first]
    return {
        "vigencia": {"inicio": clock.start_of(first.start), "fim": clock.start_of(last.start)},
        "valores/valor": [
            {
                "submercado": {"codigo": index + 1, "nome": name},
                "patamar": level,
                "tipo": "SEMANAL" if level else "MEDIA_SEMANAL",
                "valor": {
                    "codigo": "BRL",
                    "valor": round(fmean(by_hour[h][index] for h in hours), 2),
                },
            }
            for index, name in enumerate(SUBMARKETS)
            for level, hours in _LOAD_LEVELS.items()
        ],
    }


def _hour_row(seed: int, hour: int) -> Tree:
    prices = zip(SUBMARKETS, hourly_prices(seed, hour), strict=True)
    return {
        "vigencia": {"inicio": clock.start_of(hour), "fim": clock.start_of(hour + 1)},
        "valores/valor": [
            {
                "indicadorRedeEletrica": False,
                "submercado": {"codigo": code, "nome": name},
                "tipo": "HORARIO",
                "valor": {"codigo": "BRL", "valor": price},
            }
            for code, (name, price) in enumerate(prices, 1)
        ],
    }


LIST_PRICES = Operation(
    name="listarPLD",
    path="/ws/prec/PLDBSv1",
    shape={"plds": {"bm:pld": {"vigencia": PERIOD, "valores": {"valor": {"tipo": TEXT}}}}},
    answer=_answer,
    dialect=SHORT,
    wrapper="plds",
    row="pld",
    row_is_message=True,
    kind=_KIND,
    start="plds/pld/vigencia/inicio",
    end="plds/pld/vigencia/fim",
)
