"""Takes secrets out of what a server sent back. A fault may quote the request, in any spelling."""

import base64
import re
import unicodedata
from collections.abc import Iterable, Iterator

MASK = "***"

# Each may have been escaped again, as when XML is quoted in XML.
_AMPERSAND = r"(?:&(?:amp;|#0*38;|#x0*26;){0,3})"
_PERCENT = r"(?:%(?:25){0,2}|=|\\{1,2}(?:x|u00))"
_PIECE_OF_AN_ACCENT = (
    rf"(?:[\x80-\xff?]|{_AMPERSAND}#?\w{{2,10}};|{_PERCENT}[0-9a-f]{{2}}|\\{{1,2}}u[0-9a-f]{{4}})"
)
# What may come between two characters: a wrapped line, or the seam of a CDATA section.
_GAP = r"(?:=?\r?\n|\]\]><!\[CDATA\[)?"
# Whatever it holds: the reply may end in the middle of it.
_PASSWORD_ELEMENT = r"(?P<tag>[<;:]Password(?: [^<>]{0,200}?)?(?:>|&gt;))(?:(?!&lt;/)[^<]){1,256}"
_SHORTEST_ENCODED = 6


class Redactor:
    """Masks a few secrets, however they are escaped or encoded."""

    def __init__(self, secrets: Iterable[str]) -> None:
        longest_first = sorted(filter(None, secrets), key=len, reverse=True)
        spellings = [each for secret in longest_first for each in _spellings(secret)]
        self._secrets = re.compile("|".join(spellings).encode(), re.IGNORECASE)
        self._element = re.compile(_PASSWORD_ELEMENT.encode())

    def data(self, data: bytes) -> bytes:
        mask = MASK.encode()
        return self._element.sub(rb"\g<tag>" + mask, self._secrets.sub(mask, data))

    def text(self, text: str) -> str:
        return self.data(text.encode(errors="replace")).decode(errors="replace")


def _spellings(secret: str) -> Iterator[str]:
    parts = re.findall(r"[\0-\x7f]|[^\0-\x7f]+", secret)
    yield _GAP.join(_character(part) if part.isascii() else _accents(part) for part in parts)
    if len(secret) >= _SHORTEST_ENCODED:
        data = secret.encode(errors="surrogateescape")
        yield data.hex()
        # Inside a longer text, base64 spells it in one of three ways, with blurred ends.
        for lead in range(3):
            core = base64.b64encode(bytes(lead) + data)[2 * lead : (lead + len(data)) * 4 // 3]
            yield re.escape(core.decode())


def _character(character: str) -> str:
    code = ord(character)
    ways = [rf"{_AMPERSAND}#(?:0*{code}|x0*{code:x});", rf"{_PERCENT}{code:02x}"]
    if character.isalnum():
        ways.insert(0, character)
    else:
        itself = r"\s+|\+" if character.isspace() else rf"\\?{re.escape(character)}"
        ways += [rf"{_AMPERSAND}[a-z]{{2,8}};", itself]
    return f"(?:{'|'.join(ways)})"


def _accents(run: str) -> str:
    """There are too many ways to garble them, so any few pieces will do, or the bare letters."""
    letters = re.escape(unicodedata.normalize("NFKD", run).encode("ascii", "ignore").decode())
    piece = f"(?:{_PIECE_OF_AN_ACCENT}|[{letters}])" if letters else _PIECE_OF_AN_ACCENT
    return f"{piece}{{1,{8 * len(run)}}}"
