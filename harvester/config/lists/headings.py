"""What people call a column of codes, and how to tell a code from a heading."""

import re

from harvester.config.codes import CNPJ, MAX_CODE_CHARACTERS, TEXT_KINDS, WHOLE_NUMBER
from harvester.wording import words_of

MAX_HEADING_CHARACTERS = 60

ANY_KIND = "any"  # What a bare heading such as "Código" names.
USUAL_HEADING = {
    "points": "Ponto",
    "meters": "Medidor",
    "contracts": "Contrato",
    "assets": "Ativo",
    "parcels": "Parcela",
    "agents": "Agente",
    "cnpjs": "CNPJ",
    "profiles": "Perfil",
}
COMPANION_KINDS = {"profiles", "cnpjs"}  # These may stand beside codes of any kind.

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
    "cnpjs": "cnpjs?",
    # "Perf." alone may stand for performance.
    "profiles": "(perfi[ls]|(codigo|cod|cd|id)(do)?perf|perf(?=(do)?ag))((d[eo])?ag(entes?)?)?"
    "|(agent)?profiles?",
    ANY_KIND: "codigos?|cod|codes?|id",
}
_HEADINGS = {kind: re.compile(f"{_FILLER}({name}){_FILLER}") for kind, name in _NAMES.items()}


def looks_like_code(kind: str, text: str) -> bool:
    """Tell a code from a title, a heading or a note, which `clean_code` might also accept."""
    if kind == "cnpjs":
        return bool(CNPJ.fullmatch(text))
    if kind not in TEXT_KINDS:
        return bool(WHOLE_NUMBER.fullmatch(text))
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
    return "".join(words_of(heading)) if len(heading) <= MAX_HEADING_CHARACTERS else ""
