"""Turns the text of a leaf into its declared type. Every way of decoding uses only these."""

import math
import struct
from array import array
from collections.abc import Callable
from typing import Any

import orjson

from harvester.datasets.fields import FieldType
from harvester.memo import Memo
from harvester.records import Column, is_constant

_FLAGS = {"true": True, "1": True, "false": False, "0": False}
# No sign, since JSON reads -0 as 0.
_DECIMALS = b"0123456789.,"


class NotFiniteError(ValueError):
    """INF or NaN: legal in XML, impossible in JSON."""


def _text(text: str) -> str:
    if text.isspace():
        raise ValueError("blank")
    return text


def _code(text: str) -> str:
    return _text(text).strip()


def _number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise NotFiniteError(text)
    return value


def _integer(text: str) -> int:
    value = _number(text)
    if not value.is_integer() or abs(value) > 2**53:
        raise ValueError(text)
    return int(value)


def _flag(text: str) -> bool:
    if (value := _FLAGS.get(text.strip().lower())) is None:
        raise ValueError(text)
    return value


# One object for each distinct code or time, so that a column of them costs a pointer a row.
_codes = Memo(_code)

# Each raises ValueError for text that is blank or not of its type.
CONVERTERS: dict[FieldType, Callable[[str], Any]] = {
    FieldType.CODE: _codes.__getitem__,
    FieldType.TIME: _codes.__getitem__,
    FieldType.TEXT: _text,
    FieldType.NUMBER: _number,
    FieldType.INTEGER: _integer,
    FieldType.FLAG: _flag,
}


def convert_column(field_type: FieldType, texts: list[str]) -> Column:
    """What the type's converter gives for each text, in as few calls as the texts allow."""
    convert = CONVERTERS[field_type]
    if is_constant(texts):
        value = convert(texts[0])
        return (array("d", [value]) if field_type is FieldType.NUMBER else [value]) * len(texts)
    if field_type is FieldType.TIME:
        return _codes.column(texts)
    if field_type is FieldType.NUMBER:
        numbers = _plain_numbers(texts) or map(convert, texts)
        return array("d", struct.pack(f"{len(texts)}d", *numbers))  # twice as quick as `array`
    return list(map(convert, texts))


def _plain_numbers(texts: list[str]) -> list[float] | None:
    """Reads decimals as one JSON list, which is much quicker than a `float` for each."""
    joined = ",".join(texts).encode()
    if joined.translate(None, _DECIMALS):
        return None
    try:
        numbers: list[float] = orjson.loads(b"[%b]" % joined)
    except orjson.JSONDecodeError:
        return None
    return numbers if len(numbers) == len(texts) else None
