"""From a reply's bytes to text that XML allows, wherever its chunks are cut.

A character that XML forbids, or a byte that is not of the encoding, becomes U+FFFD. It is marked
and never dropped: without it, `1?5` would read as another number, and a code as another code.
An `&` that opens no reference stands for itself.
"""

import codecs
import re

from harvester.failures import Cause, Failure

DAMAGED = "\ufffd"
CUT_SHORT = "the reply is cut short or is not XML"
# White space and controls, which gateways leave before and after a document.
_PADDING = "".join(map(chr, range(ord(" ") + 1)))

_SIGNATURES = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"<\0": "utf-16-le",
    b"\0<\0": "utf-16-be",
}
_NAMED_ENCODING = re.compile(rb"""<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_PROLOGUE = re.compile(r"[\0- \ufeff]*+(?:<\?xml\s[^<>]*\?>)?")

_CONTROLS = bytes(code for code in range(ord(" ")) if code not in b"\t\n\r")
_NOT_CHARACTERS = f"{DAMAGED}\ufffe\uffff"
_FORBIDDEN = re.compile(f"[{_CONTROLS.decode()}{_NOT_CHARACTERS}]")
# In CDATA, a comment or an instruction, a reference is only text.
_SECTION_OR_REFERENCE = re.compile(
    r"<(?=[!?])(?:!\[CDATA\[.*?]]>|!--.*?-->|\?.*?\?>|(?P<unfinished>(?:!\[CDATA\[|!--|\?).*))"
    r"|&(?:#x(?P<hex>[0-9a-fA-F]{1,16});|#(?P<decimal>[0-9]{1,16});|(?!\w+;))",
    re.DOTALL,
)


class Transcoder:
    """Turns bytes into text, less the padding and the declaration that come before the document."""

    def __init__(self, default_encoding: str) -> None:
        self._default_encoding = default_encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._opening = b""

    def decode(self, data: bytes, *, final: bool = False) -> str:
        if self._decoder:
            return self._decoder.decode(data, final)
        self._opening += data
        if b">" not in self._opening[:-1] and not final:
            return ""
        self._decoder = codecs.getincrementaldecoder(self._encoding())(errors="replace")
        text, self._opening = self._decoder.decode(self._opening, final), b""
        return _PROLOGUE.sub("", text, count=1)

    def _encoding(self) -> str:
        opening = self._opening.lstrip(_PADDING.encode())
        for signature, encoding in _SIGNATURES.items():
            if self._opening.startswith(signature) or opening.startswith(signature):
                return encoding
        named = _NAMED_ENCODING.match(opening)
        encoding = named[1].decode() if named else self._default_encoding
        try:
            # A declaration that was just read as ASCII is wrong to say UTF-16, as .NET's can.
            return encoding if b"<?xml ".decode(encoding, "replace") == "<?xml " else "utf-8"
        except (LookupError, ValueError):
            message = f"the reply is in an unknown encoding, {encoding}"
            raise Failure(Cause.GARBLED, message) from None


class Repairer:
    """Marks and counts what XML forbids, in text that is on its way to the parser."""

    def __init__(self) -> None:
        self.repairs = 0
        self._held = ""

    def repair(self, text: str, *, final: bool = False) -> bytes:
        """As UTF-8. What follows the last tag waits for more, since it may be half a reference."""
        text = self._held + text
        end = len(text.rstrip(_PADDING)) if final else text.rfind(">") + 1
        text, self._held = text[:end], text[end:]
        if "&" in text or "!" in text or "?" in text:
            text = _SECTION_OR_REFERENCE.sub(self._section_or_reference, text)
        data = text.encode(errors="replace")
        # Several times quicker than the search that it saves.
        has_controls = len(data.translate(None, _CONTROLS)) < len(data)
        if has_controls or any(character in text for character in _NOT_CHARACTERS):
            text, count = _FORBIDDEN.subn(DAMAGED, text)
            self.repairs += count
            data = text.encode(errors="replace")
        if final and self._held.strip(_PADDING):
            raise Failure(Cause.GARBLED, CUT_SHORT)
        return data

    def _section_or_reference(self, found: re.Match[str]) -> str:
        if found["unfinished"]:
            self._held = found[0] + self._held
            return ""
        if found[0] == "&":
            self.repairs += 1
            return "&amp;"
        if found["hex"] or found["decimal"]:
            code = int(found["hex"], 16) if found["hex"] else int(found["decimal"])
            is_allowed = code in (9, 10, 13) or 0x20 <= code < 0xD800 or 0xE000 <= code < 0xFFFD
            return found[0] if is_allowed or 0x10000 <= code < 0x110000 else DAMAGED
        return found[0]
