"""The kinds of code: how a code is written, and what people call a column of them."""

import re
import reprlib
import unicodedata

MAX_CODE_CHARACTERS = 60
MAX_PROFILE_DIGITS = 18
MAX_HEADING_CHARACTERS = 60

TEXT_KINDS = ("points", "meters")  # Every other kind is numeric.
ANY_KIND = "any"  # What a bare heading such as "Código" names.
USUAL_HEADING = {
    "points": "Ponto",
    "meters": "Medidor",
    "contracts": "Contrato",
    "assets": "Ativo",
    "parcels": "Parcela",
    "agents": "Agente",
    "profiles": "Perfil",
}

# The no-break and zero-width spaces come with text pasted from web pages and e-mail.
SPACES = (
    " \t\r\n\f\v\u00a0\u00ad\u202f\u205f\u2060\u3000\ufeff"
    + "".join(map(chr, range(0x2000, 0x2010)))
    + "".join(map(chr, range(0x202A, 0x202F)))
)

# A spreadsheet keeps 15 digits of a number and rounds the rest away.
EXACT_NUMBERS_BELOW = 10**15

_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")
_GROUPED_DIGITS = re.compile(r"[1-9][0-9]{0,2}(?:[.,][0-9]{3})+")

# A letter and a digit, in ASCII, without the punctuation of notes and of badly split rows.
_USUAL_CHARACTERS = re.compile(r"(?=.*[0-9])(?=.*[A-Za-z])[^:;|\"'#=\x80-\x9f\xa1-\U0010ffff]+")
_LABEL = re.compile(
    r"(coluna|column|campo|field|planilha|sheet|tabela|table|pagina|page|total) ?\d+"
    r"|(cod|codigo|code|lista?|relatorio|report|pontos|points|medidores|meters|total)[ _].*"
    r"|.*[ /](19|20)\d\d",
    re.I,
)
# A code with inner spaces still ends in its sequence number, and has no capitalised word.
_SPACED_CODE = re.compile(r"(?!.*[A-Z][a-z]).{,12}\d[PRpr]?")

# Headings are matched in lower case, with accents, spaces and punctuation removed.
_FILLER = (
    "(codigos?|cod|cd|codes?|id|identificador|numeros?|numbers?|num|nro?|no?"
    "|d[aeo]s?|of|lista?|ccee|scde|obrigatorio|opcional|optional){,4}"
)
_NAMES = {
    "points": "(pontos?|pto)((de)?med(icao|ida)?)?|(meter(ing)?|measurement|measuring)?points?",
    "meters": "medidor(es)?|meters?",
    "contracts": "contratos?(cliq)?|contracts?|cliq",
    "assets": "ativos?((de)?med(icao)?)?|assets?",
    "parcels": "parcelas?((d[aeo])?(ativo|usina|carga))?|parcels?",
    "agents": "agentes?|agents?",
    # "Perf." alone may stand for performance.
    "profiles": "(perfi[ls]|(codigo|cod|cd|id)(do)?perf|perf(?=(do)?ag))((d[eo])?ag(entes?)?)?"
    "|(agent)?profiles?",
    ANY_KIND: "codigos?|cod|codes?|id",
}
_HEADINGS = {kind: re.compile(f"{_FILLER}({name}){_FILLER}") for kind, name in _NAMES.items()}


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
    code = _clean_text(text) if kind in TEXT_KINDS else _clean_number(text)
    limit = MAX_PROFILE_DIGITS if kind == "profiles" else MAX_CODE_CHARACTERS
    if len(code) > limit:
        raise ValueError(f"{reprlib.repr(code)} is too long: at most {limit} characters")
    return code


def looks_like_code(kind: str, text: str) -> bool:
    """Tell a code from a title, a heading or a note, which `clean_code` might also accept."""
    if kind not in TEXT_KINDS:
        return bool(_WHOLE_NUMBER.fullmatch(text))
    if not _USUAL_CHARACTERS.fullmatch(text[:MAX_CODE_CHARACTERS]) or _LABEL.fullmatch(text):
        return False
    return " " not in text or bool(_SPACED_CODE.fullmatch(text))


def kind_named_by(heading: str) -> str | None:
    """Return the kind of code in a column with this heading, ANY_KIND, or None if it has none."""
    letters = _letters(heading)
    return next((kind for kind, pattern in _HEADINGS.items() if pattern.fullmatch(letters)), None)


def mentions_kind(heading: str, kind: str) -> bool:
    """Tell a heading such as "Ponto 2" or "Contratos Sul"."""
    # "Valor do Contrato" heads numbers too, so for a numeric kind the name must come first.
    find = _HEADINGS[kind].search if kind in TEXT_KINDS else _HEADINGS[kind].match
    return bool(find(_letters(heading)))


def _letters(heading: str) -> str:
    if len(heading) > MAX_HEADING_CHARACTERS:
        return ""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def _clean_text(text: str) -> str:
    code = text.replace("\u00a0", " ").upper()
    if not code.isprintable():  # This also covers every character that XML forbids.
        hidden = next(character for character in code if not character.isprintable())
        raise ValueError(
            f"{reprlib.repr(text)} holds the invisible character U+{ord(hidden):04X}: type it again"
        )
    return code


def _clean_number(text: str) -> str:
    match = _WHOLE_NUMBER.fullmatch(text)
    if not match or _GROUPED_DIGITS.fullmatch(text):
        raise ValueError(_why_not_whole(text))
    return match[1]


def _why_not_whole(text: str) -> str:
    shown = reprlib.repr(text)
    if _GROUPED_DIGITS.fullmatch(text):
        digits = re.sub(r"[.,]", "", text)
        return f"{shown} is ambiguous: it may be {digits} or a decimal number. Write digits only"
    if re.fullmatch(r"[0-9.,]+e\+?[0-9]+|[0-9]{16,}\.0", text, re.I):
        return f"{shown} may have been rounded: write all its digits, as text"
    return f"{shown} is not a valid code: write digits only"
