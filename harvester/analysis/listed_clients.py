"""A point's client, as the columns of the user's own list name it."""

import re
from collections.abc import Mapping
from dataclasses import replace

from harvester.analysis.points import PointInfo

# The surest first.
_NAME_HEADINGS = (
    re.compile(r"(nome|name)?[ _]?(d[oa]|of)?[ _]?(cliente?|customer)([ _]?name)?", re.I),
    re.compile(r"raz[aã]o[ _]?social|empresa|company|consumidor", re.I),
    re.compile(r"nome|name", re.I),
)
_CNPJ_HEADINGS = (re.compile(r"(.*[\W_])?cnpj([\W_].*)?", re.I),)
_CNPJ_DIGITS = 14


def with_listed_client(info: PointInfo, labels: Mapping[str, str]) -> PointInfo:
    """The user's list gives the name and the CNPJ that the registries do not."""
    cnpj = _label(labels, _CNPJ_HEADINGS)
    if cnpj and re.fullmatch(r"\d{12,13}", cnpj):  # a spreadsheet drops leading zeros
        cnpj = cnpj.zfill(_CNPJ_DIGITS)
    return replace(info, name=info.name or _label(labels, _NAME_HEADINGS), cnpj=info.cnpj or cnpj)


def _label(labels: Mapping[str, str], headings: tuple[re.Pattern[str], ...]) -> str | None:
    found = (text for each in headings for name, text in labels.items() if each.fullmatch(name))
    return next(filter(None, found), None)
