"""The keys and types of a config, and plain messages for what breaks them."""

import difflib
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from harvester.config.model import Http, Quota, Refresh, WorkerSettings
from harvester.config.secrets import NOT_XML
from harvester.errors import ConfigError
from harvester.limits import MAX_CONCURRENCY, MAX_WINDOW_MONTHS
from harvester.periods import parse_date


def _plain_text(value: object) -> object:
    if isinstance(value, str) and NOT_XML.search(value):
        raise ValueError("holds a control character. Type it again")
    return str(value) if type(value) is int else value


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _window(value: object) -> object:
    if _word(value) == "auto":
        return None
    if type(value) is not int or not 1 <= value <= MAX_WINDOW_MONTHS:
        raise ValueError(f'must be "auto" or a whole number from 1 to {MAX_WINDOW_MONTHS}')
    return value


Text = Annotated[str, Field(min_length=1), BeforeValidator(_plain_text)]
Day = Annotated[date, BeforeValidator(parse_date)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_WORD = BeforeValidator(_word)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class QuotaTable(_Table):
    """An account's `quota`, as written."""

    requests: Positive = Quota.requests
    seconds: Positive = Quota.seconds


class AccountTable(_Table):
    """An [[account]], as written."""

    name: Annotated[Text, Field(max_length=40)] = "main"
    environment: Annotated[Literal["production", "pilot"] | None, _WORD] = None
    url: Text | None = None
    username: Text
    password_env: Text | None = None
    password_file: Text | None = None
    certificate: Text | None = None
    private_key: Text | None = None
    certificate_password_env: Text | None = None
    certificate_password_file: Text | None = None
    ca_file: Text | None = None
    quota: QuotaTable = QuotaTable()


class JobTable(_Table):
    """A [[job]], as written."""

    # Which codes and filters a job may name depends on its dataset.
    model_config = ConfigDict(extra="allow")

    dataset: Annotated[str, _WORD]
    account: Text | None = None
    folder: Text | None = None
    start: Day | None = None
    end: Day | None = None
    window_months: Annotated[int | None, BeforeValidator(_window)] = None
    hour_label: Annotated[Literal["start", "end"], _WORD] = "start"


class HttpTable(_Table):
    """[http], as written."""

    timeout_seconds: Annotated[Positive, Field(le=86_400)] = Http.timeout_seconds
    max_attempts: Annotated[int, Field(ge=1, le=1_000)] = Http.max_attempts
    concurrency: Annotated[int, Field(ge=1, le=MAX_CONCURRENCY)] = Http.concurrency


def _days_or_never(value: object) -> float | None:
    if isinstance(value, str) and value.strip().lower() == "never":
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1 <= value <= 10**6:
        raise ValueError('write a number of days, 1 or more, or "never"')
    return value


class RefreshTable(_Table):
    """[refresh], as written."""

    settle_days: Annotated[int, Field(ge=0, le=10**9)] = Refresh.settle_days
    every_hours: Annotated[float, Field(ge=0)] = Refresh.every_hours
    recheck_days: Annotated[float | None, PlainValidator(_days_or_never)] = Refresh.recheck_days


class WorkerTable(_Table):
    """[worker], as written."""

    interval_seconds: Positive = WorkerSettings.interval_seconds
    listen: Text | None = None


class LoadTable(_Table):
    """A [[load]] table."""

    to: Text
    password_env: Text | None = None
    password_file: Text | None = None
    datasets: Annotated[list[Text], Field(min_length=1), BeforeValidator(_listed)] = []


class Document(_Table):
    """The whole file, as written."""

    output: Text = "data"
    compression: Annotated[Literal["none", "gzip"] | None, _WORD] = None
    account: Annotated[list[AccountTable], Field(min_length=1)]
    job: Annotated[list[JobTable], Field(min_length=1)]
    http: HttpTable = HttpTable()
    refresh: RefreshTable = RefreshTable()
    worker: WorkerTable = WorkerTable()
    load: list[LoadTable] = []


_TABLES: dict[str, type[_Table]] = {
    "": Document,
    "account": AccountTable,
    "quota": QuotaTable,
    "job": JobTable,
    "http": HttpTable,
    "refresh": RefreshTable,
    "worker": WorkerTable,
    "load": LoadTable,
}


def check_document(raw: dict[str, Any], file: str) -> Document:
    try:
        return Document.model_validate(raw)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one. The misspelling is the better message.
        problems = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise ConfigError("\n".join(_explain(file, problem) for problem in problems[:5])) from None


def suggest(word: str, options: Iterable[str]) -> str:
    known = sorted(options)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(known)}."


def unknown_key(key: str, table: str, options: Iterable[str]) -> str:
    if key.endswith("password"):
        return f"passwords stay out of the config. Use '{key}_env' or '{key}_file'."
    for other, model in _TABLES.items():
        if key in model.model_fields and other != table:
            place = f"in the {other} table" if other else "at the top, above the first table"
            return f"unknown key here. It belongs {place}."
    return f"unknown key. {suggest(key, options)}"


def _explain(file: str, problem: ErrorDetails) -> str:
    """Never quotes the value, which may be a password in the wrong place."""
    *parents, key = problem["loc"]
    names = [part for part in parents if isinstance(part, str)]
    table = names[-1] if names else ""
    if len(parents) > 1 and isinstance(parents[1], int):
        where = f", [[{parents[0]}]] {parents[1] + 1}" + "".join(f", {n}" for n in names[1:])
    else:
        where = f", [{table}]" if table else ""
    match problem["type"]:
        case "extra_forbidden":
            text = unknown_key(str(key), table, _TABLES[table].model_fields)
        case "missing" | "list_type" | "too_short" if not parents:
            text = f"the config needs at least one table headed [[{key}]], with two brackets."
        case "missing":
            text = "is missing. Add it."
        case "model_type" if key == "quota":
            text = "must be written as quota = { requests = 600, seconds = 60 }."
        case "model_type":
            text = f"must be a table headed [{key}]."
        case _:
            text = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
            text += "."
    return f"{file}{where}, key '{key}': {text}"
