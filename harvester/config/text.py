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
_ANSI = "cp1252"  # in Brazil
# Accented letters and punctuation. Not "à": ANSI has its bytes in "MAÇÃ" and a no-break space.
_SIGN_OF_UTF8 = re.compile(r"[\xa1-\xdf\xe1-\xff\u2010-\u20ac]")
_UNDECODED = re.compile(r"[\udc80-\udcff]+")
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
        return _decode_mixed(data)


def _decode_mixed(data: bytes) -> str:
    """Windows' ANSI, or UTF-8 to which another program has added some of it."""
    text = data.decode("utf-8", "surrogateescape")
    if not _SIGN_OF_UTF8.search(text):
        return data.decode(_ANSI)
    return _UNDECODED.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(_ANSI), text)
