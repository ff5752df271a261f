"""The part of a reply's body that is kept to show, and what it is when it is not SOAP."""

import html
import re

from harvester.client.replies.redaction import Redactor

_TAIL_BYTES = 64 * 2**10
_SAMPLE_BYTES = 16 * 2**10
# A cut may fall inside a secret, which is then not recognised. So this much beside it is dropped.
_MARGIN_BYTES = 2**10
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_SOAP_11 = b"schemas.xmlsoap.org/soap/envelope"
_SOAP_12 = b"www.w3.org/2003/05/soap-envelope"
_UNSEEN = re.compile(r"<(script|style)\b.*?(</\1>|$)|<[^<>]*>", re.DOTALL | re.IGNORECASE)
_TITLE = re.compile(r"<title[^<>]*>([^<]+)</", re.IGNORECASE)


class Excerpt:
    """A body's start, up to `head_bytes`, and its end."""

    def __init__(self, head_bytes: int) -> None:
        self.size = 0
        self.is_unreadable = False
        self._head_bytes = head_bytes
        self._head = bytearray()
        self._tail = b""

    @property
    def has_room(self) -> bool:
        return self.size < self._head_bytes

    def add(self, chunk: bytes) -> None:
        room = self._head_bytes - len(self._head)
        self.size += len(chunk)
        self._head += chunk[:room]
        newest = chunk[max(room, len(chunk) - _TAIL_BYTES) :]
        self._tail = self._tail[max(0, len(self._tail) + len(newest) - _TAIL_BYTES) :] + newest

    @property
    def is_binary(self) -> bool:
        sample = self._head[:_SAMPLE_BYTES]
        return len(_CONTROL.findall(sample)) > len(sample) / 25

    def shown(self, redactor: Redactor) -> bytes:
        if self.is_binary:  # a secret could not be found in it
            return b"[%d bytes that are not plain text]" % self.size
        left_out = self.size - len(self._head) - len(self._tail)
        if not left_out:
            return redactor.data(bytes(self._head) + self._tail)
        head, tail = redactor.data(bytes(self._head)), redactor.data(self._tail)
        gap = b"\n[about %d bytes are left out]\n" % (left_out + 2 * _MARGIN_BYTES)
        return head[:-_MARGIN_BYTES] + gap + tail[_MARGIN_BYTES:]

    def words(self) -> str:
        """What a person would read at the start of it."""
        return html.unescape(_UNSEEN.sub(" ", self._sample()))

    def kind(self, content_type: str, content_encoding: str) -> str | None:
        """None if it is XML or nothing, of which the decoder says more."""
        sample = self._sample().lstrip("\ufeff \t\r\n")
        if content_type.startswith("multipart/") or "application/xop+xml" in sample:
            return "an MTOM (multipart) message"
        if self.is_binary:
            is_unknown = content_encoding not in ("", "identity", "gzip", "x-gzip")
            return f"compressed with {content_encoding}" if is_unknown else "binary data"
        if not sample or _SOAP_11 in self._head:
            return None
        if _SOAP_12 in self._head:
            return "a SOAP 1.2 message"
        if re.search("<(!doctype html|html|body)", sample, re.IGNORECASE):
            title = _TITLE.search(sample)
            return f"an HTML page, '{title[1].strip()}'" if title else "an HTML page"
        if sample.startswith(("{", "[")):
            return "JSON"
        return None if sample.startswith("<") else "plain text"

    def _sample(self) -> str:
        return self._head[:_SAMPLE_BYTES].decode(errors="replace")
