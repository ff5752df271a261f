"""How a dataset declares the fields of its rows."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

_WORD_BOUNDARY = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def snake_case(path: str) -> str:
    """`pontoMedicao/codigo` is `ponto_medicao_codigo`."""
    return _WORD_BOUNDARY.sub("_", path).replace("/", "_").lower()


class FieldType(StrEnum):
    """What a field's text is read as."""

    CODE = "code"  # text, trimmed
    TEXT = "text"  # text, exactly as sent
    TIME = "time"  # text: an ISO 8601 date and time, with or without an offset
    DATE = "date"  # only in derived columns: CCEE sends none
    NUMBER = "number"
    DECIMAL = "decimal"  # only in derived columns: a number with every digit kept
    INTEGER = "integer"
    FLAG = "flag"
    LIST = "list"


@dataclass(frozen=True)
class Field:
    """One value of a row, by its path in the reply."""

    path: str
    type: FieldType
    meaning: str
    unit: str = ""
    item: str = ""  # of a list: the element that repeats
    fields: tuple["Field", ...] = ()  # of a list: each item's fields

    @cached_property
    def name(self) -> str:
        return snake_case(self.path)


def code(path: str, meaning: str) -> Field:
    return Field(path, FieldType.CODE, meaning)


def text(path: str, meaning: str) -> Field:
    return Field(path, FieldType.TEXT, meaning)


def time(path: str, meaning: str) -> Field:
    return Field(path, FieldType.TIME, meaning)


def number(path: str, meaning: str, unit: str = "") -> Field:
    return Field(path, FieldType.NUMBER, meaning, unit)


def integer(path: str, meaning: str, unit: str = "") -> Field:
    return Field(path, FieldType.INTEGER, meaning, unit)


def flag(path: str, meaning: str) -> Field:
    return Field(path, FieldType.FLAG, meaning)


def many(path: str, meaning: str, *fields: Field) -> Field:
    """A list. `path` ends with the wrapper and then the element that repeats."""
    wrapper, _, item = path.rpartition("/")
    return Field(wrapper, FieldType.LIST, meaning, item=item, fields=fields)


def under(parent: str, *fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, path=f"{parent}/{field.path}") for field in fields)


def quantity(path: str, meaning: str, usual_unit: str) -> tuple[Field, ...]:
    return under(
        path,
        code("unidadeMedida", f"Unit of `{snake_case(path)}_valor`"),
        number("valor", meaning, usual_unit),
    )


def period(path: str, subject: str) -> tuple[Field, ...]:
    return under(path, time("inicio", f"Start of {subject}"), time("fim", f"End of {subject}"))


def named(path: str, subject: str, *, by: str = "codigo", label: str = "nome") -> tuple[Field, ...]:
    """An entry of one of CCEE's tables: its code and its name."""
    return under(path, code(by, f"Code of {subject}"), text(label, f"Name of {subject}"))
