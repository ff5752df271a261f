"""One code for each submarket. Prices say `SUDESTE`, loads `Sudeste / Centro-Oeste`, parcels 1."""

import re

from harvester.records import Record

SUBMARKET = "submercado"
FIELDS = ("submercado_nome", "submercado_codigo", "submercado_id")  # the clearest first
IGNORED = "[^A-Z0-9]"  # in a spelling, once it is in capitals

_SPELLINGS = {
    "SE": ("1", "SUDESTE", "SUDESTECENTROOESTE", "SUDESTEECENTROOESTE", "SUDESTECO", "SECO"),
    "S": ("2", "SUL"),
    "NE": ("3", "NORDESTE"),
    "N": ("4", "NORTE"),
}
CODES = {spelling: code for code, others in _SPELLINGS.items() for spelling in (code, *others)}


def submarket_of(record: Record) -> str | None:
    """A submarket that is none of the four stays as CCEE spelt it."""
    sent = [record[name] for name in FIELDS if name in record]
    codes = (CODES.get(re.sub(IGNORED, "", text.upper())) for text in sent)
    return next(filter(None, (*codes, *sent)), None)
