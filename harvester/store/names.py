"""File names for users' and CCEE's text: safe, reversible and distinct on every system."""

import re
import string
from functools import lru_cache
from urllib.parse import unquote

MAX_NAME_LENGTH = 200

# One letter case stands for itself and the other is escaped: Windows and macOS ignore case.
_PLAIN_IN_KEYS = frozenset(string.ascii_uppercase + string.digits + "-_")
_PLAIN_IN_ACCOUNTS = frozenset(string.ascii_lowercase + string.digits + "-_")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d", re.IGNORECASE)


@lru_cache(256)  # a key has a file for each month
def name_for_key(key: str) -> str:
    """`AB/13,8` is `AB%2F13%2C8`."""
    return _escape(key, _PLAIN_IN_KEYS)


def name_for_account(account: str) -> str:
    return _escape(account, _PLAIN_IN_ACCOUNTS)


def text_of(name: str) -> str:
    return unquote(name)


def _escape(text: str, plain: frozenset[str]) -> str:
    if _WINDOWS_DEVICE.fullmatch(text):
        plain -= {text[0]}
    return "".join(
        char if char in plain else "".join(f"%{byte:02X}" for byte in char.encode())
        for char in text
    )
