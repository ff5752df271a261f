"""How a code is written."""

import re
import reprlib

MAX_CODE_CHARACTERS = 60
MAX_PROFILE_DIGITS = 18

TEXT_KINDS = ("points", "meters")  # Every other kind is numeric.

# The no-break and zero-width spaces come with text pasted from web pages and e-mail.
SPACES = (
    " \t\r\n\f\v\u00a0\u00ad\u202f\u205f\u2060\u3000\ufeff"
    + "".join(map(chr, range(0x2000, 0x2010)))
    + "".join(map(chr, range(0x202A, 0x202F)))
)

# A spreadsheet keeps 15 digits of a number and rounds the rest away.
EXACT_NUMBERS_BELOW = 10**15

# As in 501, 501.0 or, with Brazil's thousands separator, 1.002 and 1.002,00.
WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?|([1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,0+)?")
# 12.000 may be twelve, and 987,501 two cells.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}(?:\.000|(?:,[0-9]{3})+)")
# With or without its punctuation, and with letters since 2026. A spreadsheet drops leading zeros.
CNPJ = re.compile(r"[^\W_]{2}(\.?[^\W_]{3}){2}/?[^\W_]{4}-?\d\d|\d{9,13}", re.ASCII)


def clean_code(kind: str, value: object) -> str:
    """Return a code as CCEE writes it, or raise ValueError with the reason why it is none."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{reprlib.repr(value)} is not a code: write it as text or a whole number")
    if isinstance(value, float):
        if not value.is_integer() or value >= EXACT_NUMBERS_BELOW:
            raise ValueError(_why_not_whole(str(value)))
        value = int(value)
    text = str(value).strip(SPACES)
    if not text:
        raise ValueError("the code is empty")
    if kind == "cnpjs":
        return _clean_cnpj(text)
    code = _clean_text(text) if kind in TEXT_KINDS else _clean_number(text)
    limit = MAX_PROFILE_DIGITS if kind == "profiles" else MAX_CODE_CHARACTERS
    if len(code) > limit:
        raise ValueError(f"{reprlib.repr(code)} is too long: at most {limit} characters")
    return code


def _clean_text(text: str) -> str:
    code = text.replace("\u00a0", " ").upper()
    if not code.isprintable():  # This also covers every character that XML forbids.
        hidden = next(character for character in code if not character.isprintable())
        raise ValueError(
            f"{reprlib.repr(text)} holds the invisible character U+{ord(hidden):04X}: type it again"
        )
    return code


def _clean_cnpj(text: str) -> str:
    if not CNPJ.fullmatch(text):
        raise ValueError(f"{reprlib.repr(text)} is not a CNPJ: write it as 12.345.678/0001-99")
    return re.sub(r"[./-]", "", text).upper().zfill(14)


def _clean_number(text: str) -> str:
    match = WHOLE_NUMBER.fullmatch(text)
    if not match or _AMBIGUOUS.fullmatch(text):
        raise ValueError(_why_not_whole(text))
    return match[1] or match[2].replace(".", "")


def _why_not_whole(text: str) -> str:
    shown = reprlib.repr(text)
    if _AMBIGUOUS.fullmatch(text):
        digits = re.sub(r"[.,]", "", text)
        return f"{shown} is ambiguous: it may be {digits} or a decimal number. Write digits only"
    if re.fullmatch(r"[0-9.,]+e\+?[0-9]+|[0-9]{16,}\.0", text, re.I):
        return f"{shown} may have been rounded: write all its digits, as text"
    return f"{shown} is not a valid code: write digits only"
