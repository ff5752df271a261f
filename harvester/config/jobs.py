"""Checks a [[job]] table against its dataset's declaration."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from harvester.config.codes import TEXT_KINDS, clean_code
from harvester.config.document import WrittenFloat
from harvester.config.lists import read_list
from harvester.config.model import Companies, Job, Listed
from harvester.config.place import Place
from harvester.config.schema import JobTable, suggest, unknown_key
from harvester.datasets import DATASETS, LISTED_BY
from harvester.datasets.model import Dataset, Folder
from harvester.datasets.reference import asked_by
from harvester.datasets.request import Filter, FilterValue, KeyKind, Selector
from harvester.datasets.timing import MONTH, REGISTRY_START

_FOLDER_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[^\W_][\w-]{0,59}", re.IGNORECASE)
_COMPANY_KINDS = (KeyKind.AGENTS, KeyKind.CNPJS)
LISTED_KINDS = frozenset(KeyKind) - {
    KeyKind.PROFILES,
    KeyKind.EVENTS,
    KeyKind.TABLES,
    KeyKind.PERIOD,
}
_PROFILE_KEYS = ("profile", "profiles", "profiles_file")
# What people write in place of a code. Real codes hold "," and "." too, as CEABCD13,8-01 does.
_NOT_CODES = {
    r"^(all|tod[oa]s|tudo|\*)$": 'to ask for all, write {kind} = "all", with no brackets.',
    r"\.(xls[xm]?|[ct]sv|txt|ods)$": "that is a file's name. Give it as {kind}_file.",
    r";|,\s|,[a-z].{9}": 'that is several codes in one. Write {kind} = ["...", "..."].',
}


def check_job(table: JobTable, accounts: Sequence[str], place: Place) -> Job:
    if table.dataset not in DATASETS:
        hint = suggest(table.dataset, DATASETS)
        raise place.error("dataset", f"there is no dataset '{table.dataset}'. {hint}")
    return _JobReader(table, DATASETS[table.dataset], place).read(accounts)


def _is_all(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "all"


def _written_code(kind: KeyKind, value: object) -> str:
    if isinstance(value, WrittenFloat) and kind not in TEXT_KINDS:
        value = value.text
    for pattern, advice in _NOT_CODES.items():
        if isinstance(value, str) and re.search(pattern, value.strip(), re.I):
            raise ValueError(advice.format(kind=kind))
    return clean_code(kind, value)


class _JobReader:
    def __init__(self, table: JobTable, dataset: Dataset, place: Place) -> None:
        self._table = table
        self._dataset = dataset
        self._place = place
        self._given: dict[str, Any] = table.model_extra or {}
        self._kinds = [key.kind for key in dataset.keys if key.kind in LISTED_KINDS]
        # A job may name companies in place of their profiles, or CNPJs in place of their agents.
        is_by_period = dataset.keys[0].kind is KeyKind.PERIOD
        self._company_kinds = (
            [] if is_by_period else [k for k in _COMPANY_KINDS if k not in self._kinds]
        )

    def read(self, accounts: Sequence[str]) -> Job:
        self._refuse_unknown_keys()
        kind, keys = self._keys()
        whose = self._one_of([*self._company_kinds, KeyKind.PROFILES])
        profiles, all_profiles = self._profiles(whose)
        if not profiles and (keys is None or any(key.profile is None for key in keys)):
            raise self._place.error(
                "profile", "is missing. Add profile = 1234, the code of the profile that asks."
            )
        return Job(
            folder=self._folder(kind),
            account=self._account(accounts),
            profiles=profiles,
            all_profiles=all_profiles,
            keys=keys,
            start=self._start(),
            end=self._table.end,
            window_months=self._table.window_months,
            has_dates=bool(self._table.start or self._table.end),
            companies=self._companies(whose),
            selection=tuple(
                (each, names) for each in self._dataset.selectors if (names := self._names(each))
            ),
        )

    def _refuse_unknown_keys(self) -> None:
        name = self._dataset.name
        allowed = {*JobTable.model_fields, *_PROFILE_KEYS}
        kinds = (*self._kinds, *self._company_kinds)
        allowed.update(key for kind in kinds for key in (kind.value, f"{kind}_file"))
        allowed.update(selector.name for selector in self._dataset.selectors)
        allowed.update(key for f in self._dataset.filters for key in (f.name, f.alias) if key)
        for key in self._given:
            if key in allowed:
                continue
            if key.removesuffix("_file") in LISTED_KINDS:
                problem = f"{name} is asked by {asked_by(self._dataset)}. Use that instead."
                raise self._place.error(key, problem)
            raise self._place.error(key, unknown_key(key, "job", allowed))

    def _account(self, accounts: Sequence[str]) -> str:
        name = self._table.account or (accounts[0] if len(accounts) == 1 else None)
        if name is None:
            raise self._place.error("account", f"is missing. Name one of: {', '.join(accounts)}.")
        if name not in accounts:
            raise self._place.error("account", f"there is no '{name}'. {suggest(name, accounts)}")
        return name

    def _keys(self) -> tuple[KeyKind, tuple[Listed, ...] | None]:
        if not self._kinds:
            key = self._dataset.keys[0]
            return key.kind, (Listed(key.only, None),) if key.kind is KeyKind.PERIOD else None
        is_by_agent = KeyKind.AGENTS in self._kinds
        kind = self._one_of(self._kinds + self._company_kinds if is_by_agent else self._kinds)
        if kind is None:
            kind = self._kinds[0]
            raise self._place.error(
                kind, f'is missing. Add {kind} = [...] or {kind}_file = "list.xlsx".'
            )
        if kind not in self._kinds:
            return KeyKind.AGENTS, None
        if not _is_all(self._given.get(kind)):
            return kind, self._listed(kind)
        self._check_all(kind)
        return kind, None

    def _one_of(self, kinds: Sequence[KeyKind]) -> KeyKind | None:
        given = [kind for kind in kinds if kind in self._given or f"{kind}_file" in self._given]
        if len(given) > 1:
            raise self._place.error(given[1], f"cannot go with '{given[0]}'. Make two jobs.")
        return given[0] if given else None

    def _check_all(self, kind: KeyKind) -> None:
        if kind not in LISTED_BY:
            raise self._place.error(kind, 'cannot be "all". List them, or write agents = "all".')
        if f"{kind}_file" in self._given:
            raise self._place.error(f"{kind}_file", f'cannot go with {kind} = "all". Keep one.')

    def _profiles(self, whose: KeyKind | None) -> tuple[tuple[str, ...], bool]:
        """The profiles that the job names, and whether it discovers others."""
        own = self._codes("profile", KeyKind.PROFILES)
        if is_all := whose and _is_all(self._given.get(whose)):
            self._check_all(whose)
        elif whose not in _COMPANY_KINDS:
            others = [listed.code for listed in self._listed(KeyKind.PROFILES)]
            return tuple(dict.fromkeys([*own, *others])), False
        if len(own) != 1:
            written = f'{whose} = "all"' if is_all else whose
            raise self._place.error(
                "profile", f"{written} needs your own profile too. Add profile = 1234."
            )
        return tuple(own), True

    def _companies(self, kind: KeyKind | None) -> Companies | None:
        if kind is None or kind not in _COMPANY_KINDS or _is_all(self._given.get(kind)):
            return None
        return Companies(kind, tuple(Listed(each.code, None) for each in self._listed(kind)))

    def _names(self, selector: Selector) -> tuple[str, ...]:
        key, given = selector.name, self._given.get(selector.name)
        if given is None and not selector.is_required:
            return ()
        if not given or _is_all(given):
            raise self._place.error(key, f'must be a list, as {key} = ["..."]. {selector.meaning}.')
        values = given if isinstance(given, list) else [given]
        return tuple(dict.fromkeys(self._word(key, value) for value in values))

    def _listed(self, kind: KeyKind) -> tuple[Listed, ...]:
        listed = {code: Listed(code, None) for code in self._codes(kind, kind)}
        if (file := self._given.get(f"{kind}_file")) is not None:
            if not isinstance(file, str) or not file.isprintable():
                raise self._place.error(f"{kind}_file", "must be a file's path, in quotes.")
            listed.update((row.code, row) for row in read_list(self._place.path(file), kind))
        return tuple(listed.values())

    def _codes(self, key: str, kind: KeyKind) -> list[str]:
        if key not in self._given:
            return []
        values = self._given[key] if isinstance(self._given[key], list) else [self._given[key]]
        if not values:
            raise self._place.error(key, "the list is empty. Add a code, or remove the job.")
        try:
            return [_written_code(kind, value) for value in values]
        except ValueError as error:
            raise self._place.error(key, f"{str(error).rstrip('.')}.") from None

    def _start(self) -> date:
        start, end, series = self._table.start, self._table.end, self._dataset.series
        if start is None and (self._dataset.needs_start or (series and series.step != MONTH)):
            raise self._place.error("start", "is missing. Add the first day: start = 2024-01-01.")
        start = start or REGISTRY_START
        if end is not None and end < start:
            raise self._place.error("end", f"{end} is before the start, {start}. Correct either.")
        return start

    def _folder(self, kind: KeyKind) -> Folder:
        dataset, table = self._dataset, self._table
        name = table.folder or dataset.name
        if not _FOLDER_NAME.fullmatch(name):
            raise self._place.error(
                "folder",
                "must be a plain name such as final_2024: letters, digits, - and _, "
                "starting with a letter or a digit.",
            )
        if table.hour_label == "end" and not (dataset.series and dataset.series.obeys_hour_label):
            raise self._place.error("hour_label", f"does not apply to {dataset.name}. Remove it.")
        values = ((declared.name, self._filter(declared)) for declared in dataset.filters)
        filters = sorted((key, value) for key, value in values if value is not None)
        return Folder(name, dataset, kind, tuple(filters), table.hour_label)

    def _filter(self, declared: Filter) -> FilterValue | None:
        key = declared.alias if declared.alias in self._given else declared.name
        if key not in self._given:
            return declared.default
        value = self._given[key]
        if declared.is_flag:
            if not isinstance(value, bool):
                raise self._place.error(key, "must be true or false, with no quotes.")
            return value
        if declared.is_relation:
            values = value if isinstance(value, list) and value else [value]
            return tuple(self._choice(key, declared, each) for each in values)
        return self._choice(key, declared, value)

    def _word(self, key: str, value: object) -> str:
        word = str(value).strip().upper()
        if type(value) not in (str, int, WrittenFloat) or not word or not word.isprintable():
            raise self._place.error(key, "must be one value, in quotes.")
        return word

    def _choice(self, key: str, declared: Filter, value: object) -> str:
        word = self._word(key, value)
        if declared.choices and word not in declared.choices:
            raise self._place.error(key, f"must be one of: {', '.join(declared.choices)}.")
        return word
