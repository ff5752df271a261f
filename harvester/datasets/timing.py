"""How a dataset's rows relate to time: as a series, or as periods of validity."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from harvester.periods import ALWAYS, BRASILIA, DAY, Span
from harvester.records import Record

HOUR = timedelta(hours=1)
WEEK = timedelta(days=7)
MONTH = timedelta(days=31)

_CIVIL_OFFSETS = (-3 * HOUR, -2 * HOUR)  # Brasília's, with the summers up to 2019


def parse_time(text: str) -> datetime:
    """A time or a month as CCEE writes it. With no offset, it is Brasília's."""
    if len(text) == len("2024-01"):
        text = f"{text[3:]}-{text[:2]}-01" if text[2] == "/" else f"{text}-01"
    # XML Schema allows 24:00:00 for the next midnight.
    moment = datetime.fromisoformat(text.replace("T24:00", "T00:00"))
    if "T24:00" in text:
        moment += DAY
    return moment if moment.tzinfo else moment.replace(tzinfo=BRASILIA)


def ends_after(end: str, day: date) -> bool:
    """Whether a range with this end is still under way when `day` begins."""
    try:
        return parse_time(end) > parse_time(day.isoformat())
    except (ValueError, OverflowError):
        return False


@dataclass(frozen=True)
class Series:
    """A row per interval, and a shard per key and month."""

    labels: tuple[str, ...]  # fields that may hold the interval's time; the first present counts
    step: timedelta
    label_is_end: bool = False
    obeys_hour_label: bool = False  # which end the label names is the job's `hour_label`
    channel: str = ""  # a field whose values are separate series over the same intervals
    measured: bool = False  # cannot lie in the future; stays when a later reply omits it
    sparse: bool = False  # most intervals have no row, so a reply proves nothing about its length
    until: str = ""  # each row is a range of measurements' intervals, and this field is its end
    one_day_a_request: bool = False
    one_month_a_request: bool = False  # a row with no label is then of the month asked for
    one_year_a_request: bool = False

    def spell(self, moment: datetime) -> str:
        """The one way to write an instant, so that text identifies, sorts and dates it."""
        if self.measured or self.until:
            moment = moment.astimezone(BRASILIA)
        # A longer interval is named by its date, which another offset could move.
        elif self.step <= HOUR and moment.utcoffset() not in _CIVIL_OFFSETS:
            moment = moment.astimezone(ZoneInfo("America/Sao_Paulo"))
        return moment.isoformat(timespec="seconds")

    def newest_window(self, span: Span, months: int) -> Span:
        """The most that one request may ask for at the end of `span`."""
        if self.one_day_a_request:
            return Span(span.last, span.last)
        if self.one_year_a_request:
            months = min(months, span.last.month)
        return span.newest(1 if self.one_month_a_request else months)

    def widen(self, span: Span) -> Span:
        """The days under which the rows that touch `span` are filed."""
        if self.step == WEEK:
            return Span(span.first - WEEK + DAY, span.last)
        return span.whole_months() if self.step == MONTH else span


@dataclass(frozen=True)
class Validity:
    """Rows that hold for a period each, and a shard per key."""

    # Pairs of fields, (start, end). An end is exclusive; a bare year stands for all of it.
    periods: tuple[tuple[str, str], ...] = ()
    dated: bool = True  # the request carries the job's period
    one_month_a_request: bool = False

    def newest_window(self, span: Span, months: int) -> Span:
        """The most that one request may ask for at the end of `span`."""
        return span.newest(1) if self.one_month_a_request and span != ALWAYS else span

    def touches(self, record: Record, span: Span) -> bool:
        """Whether a request for `span` is bound to return this record, if it still stands."""
        for start_field, end_field in self.periods:
            start, end = record.get(start_field, ""), record.get(end_field, "9999")
            if len(end) == 4:
                end += "-12-31T23:59:59"
            if start[:10] > span.last.isoformat() or end[:19] <= f"{span.first}T00:00:00":
                return False
        return True


CURRENT = Validity(dated=False)
REGISTRY_START = date(2000, 1, 1)
