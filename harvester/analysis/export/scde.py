"""The workbook that analysts know from CCEE's SCDE: "Origem de Dados da Coleta"."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any

from harvester.analysis.extra import needing_extra
from harvester.analysis.sql.connection import Connection
from harvester.analysis.sql.table import Table
from harvester.datasets import quality
from harvester.records import INTERVAL_START, PROFILE

with needing_extra():
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

SHEET_ROWS = 1_048_576  # Excel's limit
_TOP_ROWS = 4  # three titles and the header
_ROWS_A_FETCH = 10_000
_PROFILES_NAMED = 10

_COLUMN_WIDTHS = {
    "Ponto de Medição": 20,
    "Data": 12,
    "Hora": 8,
    "Tipo de Energia": 18,
    "Ativa Geração (kWh)": 22,
    "Ativa Consumo (kWh)": 23,
    "Reativa Geração (kVArh)": 26,
    "Reativa Consumo (kVArh)": 27,
    "Origem da Coleta": 19,
    "Notificação de Coleta": 36,
}
_ENERGIES = (
    quality.GENERATION,
    quality.CONSUMPTION,
    quality.REACTIVE_GENERATION,
    quality.REACTIVE_CONSUMPTION,
)
_SUB_TIPOS = {"L": "Líquida", "B": "Bruta", "E": "Energia", "C": "Compensada"}
_ORIGINS = {"production": "", "pilot": " (ambiente piloto)", "loopback": " (dados simulados)"}
_USUAL_STATUS = "HCC"
_START = f"{INTERVAL_START}::TIMESTAMPTZ"


def write_scde(table: Table, to: Path) -> int:
    stored = (quality.SUB_TIPO, "tipo_medicao", quality.STATUS, quality.UNIT, *_ENERGIES)
    cells = {
        "profile": PROFILE,
        "point": table.folder.key.field,
        "day": f"{_START}::DATE",
        "hora": f"hour({_START}) + 1",
    }
    query = table.select(cells | {name: name for name in stored}, to.parent)
    [(count, profiles, first, last)] = table.connection.execute(
        f"SELECT count(*), list(DISTINCT profile), min(day), max(day) FROM ({query})"
    ).fetchall()
    if not count:
        return 0
    titles = _titles(table.environment, sorted(profiles), first, last)
    options = {"constant_memory": True, "tmpdir": str(to.parent), "use_zip64": True}
    book = Workbook(to, options)
    rows, written = _rows(table.connection.execute(query)), 0
    for opening_row in rows:
        sheet = _Sheet(book, titles)
        for row in chain([opening_row], islice(rows, SHEET_ROWS - _TOP_ROWS - 1)):
            sheet.add(row)
        written += sheet.finish()
    try:
        book.close()
    except FileCreateError as error:
        raise OSError(str(error)) from None
    return written


def _titles(environment: str, profiles: list[str], first: date, last: date) -> list[str]:
    named = ", ".join(profiles[:_PROFILES_NAMED])
    if len(profiles) > _PROFILES_NAMED:
        named += f" e mais {len(profiles) - _PROFILES_NAMED}"
    origin = _ORIGINS.get(environment, f" (dados de {environment})")
    return [
        f"Tipo de Relatório: Origem de Dados da Coleta{origin}",
        f"Agente: {'perfil' if len(profiles) == 1 else 'perfis'} {named}",
        f"Período: {first:%d/%m/%Y} a {last:%d/%m/%Y}",
    ]


def _rows(result: Connection) -> Iterator[list[Any]]:
    while batch := result.fetchmany(_ROWS_A_FETCH):
        for _, point, day, hora, sub_tipo, origin, status, unit, *energies in batch:
            if not quality.is_kwh(unit):
                energies = [None] * len(energies)  # the headings say kWh, and nothing is converted
            elif status == quality.MISSING_STATUS:
                energies = [value or None for value in energies]  # its zeros are not readings
            notice = _notice(status, unit)
            yield [point, day, hora, _SUB_TIPOS.get(sub_tipo, sub_tipo), *energies, origin, notice]


def _notice(status: str | None, unit: str | None) -> str | None:
    notices = []
    if status and status != _USUAL_STATUS:
        known = quality.STATUSES.get(status)
        notices.append(f"{status} - {known.meaning}" if known else status)
    if not quality.is_kwh(unit):
        notices.append(f"Valores em {unit}: exporte em CSV")
    return "; ".join(notices) or None


class _Sheet:
    def __init__(self, book: Workbook, titles: list[str]) -> None:
        number = len(book.worksheets()) + 1
        self._sheet = book.add_worksheet("Medição" if number == 1 else f"Medição {number}")
        self._date = book.add_format({"num_format": "dd/mm/yyyy"})
        self._row = _TOP_ROWS
        for row, title in enumerate(titles):
            self._sheet.write_string(row, 0, title)
        header = book.add_format({"bold": True, "bg_color": "#DDE6ED", "bottom": 1})
        for column, (heading, width) in enumerate(_COLUMN_WIDTHS.items()):
            self._sheet.set_column(column, column, width)
            self._sheet.write_string(_TOP_ROWS - 1, column, heading, header)
        self._sheet.freeze_panes(_TOP_ROWS, 0)

    def add(self, cells: list[Any]) -> None:
        # Never `write`, which would take text that starts with `=` for a formula.
        for column, value in enumerate(cells):
            if isinstance(value, str):
                self._sheet.write_string(self._row, column, value)
            elif isinstance(value, date):
                self._sheet.write_datetime(self._row, column, value, self._date)
            elif value is not None:
                self._sheet.write_number(self._row, column, value)
        self._row += 1

    def finish(self) -> int:
        """Returns how many rows of data it holds."""
        self._sheet.autofilter(_TOP_ROWS - 1, 0, self._row - 1, len(_COLUMN_WIDTHS) - 1)
        return self._row - _TOP_ROWS
