import base64
import json
from urllib.parse import quote, quote_plus
from xml.sax.saxutils import escape

import pytest

from harvester.client.replies.excerpt import Excerpt
from harvester.client.replies.redaction import Redactor

PASSWORD = "Kq7 <w&]]>ação€Zp9"
REDACTOR = Redactor([PASSWORD])
REFERENCES = escape(PASSWORD).encode("ascii", "xmlcharrefreplace").decode()
SPELLINGS = {
    "plain": PASSWORD.encode(),
    "references": REFERENCES.encode(),
    "escaped-twice": escape(REFERENCES).encode(),
    "every-character": "".join(f"&#x{ord(each):04X};" for each in PASSWORD).encode(),
    "html": escape(PASSWORD).replace("ç", "&ccedil;").replace("€", "&euro;").encode(),
    "cdata": PASSWORD.replace("]]>", "]]]]><![CDATA[>").encode(),
    "cp1252": PASSWORD.encode("cp1252"),
    "misread": PASSWORD.encode().decode("latin-1").encode(),
    "replaced": PASSWORD.encode("ascii", "replace"),
    "upper": PASSWORD.upper().encode(),
    "url": quote(PASSWORD).encode(),
    "form": quote_plus(PASSWORD).encode(),
    "json": json.dumps(PASSWORD)[1:-1].encode(),
    "hex": PASSWORD.encode().hex().encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS.values(), ids=SPELLINGS)
def test_a_secret_is_masked_however_it_is_spelt(spelling):
    assert REDACTOR.data(b"<a>valor '%s'</a>" % spelling) == b"<a>valor '***'</a>"


@pytest.mark.parametrize("lead", ["", "u:", "user"])
def test_it_is_masked_in_base64_wherever_it_begins(lead):
    assert len(REDACTOR.data(base64.b64encode(f"{lead}{PASSWORD}".encode()))) < 14


def test_a_password_element_is_masked_even_if_it_is_cut_short():
    assert REDACTOR.text("&lt;oas:Password&gt;Kq7 &amp;l") == "&lt;oas:Password&gt;***"


def test_other_text_is_left_alone():
    text = "<m>Não há dados: ação &#231; Kq7</m>"
    assert REDACTOR.text(text) == text


def test_an_excerpt_that_is_cut_inside_a_secret_shows_none_of_it():
    excerpt = Excerpt(head_bytes=5_000)
    excerpt.add(b"begin" + b"." * 4_990 + PASSWORD.encode() + b"." * 100_000 + b"end")
    shown = excerpt.shown(REDACTOR)
    assert (shown[:5], shown[-3:], b"Kq7" in shown) == (b"begin", b"end", False)
    assert len(shown) < 75_000


def test_a_body_in_which_no_secret_could_be_found_is_not_shown():
    excerpt = Excerpt(head_bytes=5_000)
    excerpt.add(PASSWORD.encode("utf-16"))
    assert excerpt.shown(REDACTOR) == b"[38 bytes that are not plain text]"
