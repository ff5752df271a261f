"""Decodes text files as Notepad, Excel and PowerShell save them."""

import codecs
import re

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NEVER_IN_TEXT = re.compile(r"[\x00-\x08]")


def decode_text(data: bytes) -> str:
    """Return the text without its byte-order mark, and otherwise unchanged.

    Raises ValueError if the data is not text.
    """
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise ValueError("it is binary data or damaged text") from None
    if _NEVER_IN_TEXT.search(text):
        raise ValueError("it is binary data, not text")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding)
    # In UTF-16 the high byte of every Latin letter is zero, which gives the byte order away.
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")  # What Windows calls ANSI, in Brazil.
