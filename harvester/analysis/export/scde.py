"""The workbook that analysts know from CCEE's SCDE: "Origem de Dados da Coleta"."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from harvester.analysis.export.xlsx import rows_of
from harvester.analysis.sql.connection import Connection
from harvester.analysis.sql.flat import DAY, HOUR_OF_DAY
from harvester.analysis.sql.table import FolderTable
from harvester.analysis.tables import DAY_FORMAT, ENERGY_FORMAT, Heading, Sheet, save_workbook
from harvester.datasets import quality
from harvester.records import PROFILE

_PROFILES_NAMED = 10

_HEADINGS = (
    Heading("Ponto de Medição", 20),
    Heading("Data", 12, DAY_FORMAT, centred=True),
    Heading("Hora", 8, centred=True),
    Heading("Tipo de Energia", 18),
    Heading("Ativa Geração (kWh)", 22, ENERGY_FORMAT),
    Heading("Ativa Consumo (kWh)", 23, ENERGY_FORMAT),
    Heading("Reativa Geração (kVArh)", 26, ENERGY_FORMAT),
    Heading("Reativa Consumo (kVArh)", 27, ENERGY_FORMAT),
    Heading("Origem da Coleta", 19, centred=True),
    Heading("Notificação de Coleta", 36),
)
_ENERGIES = (
    quality.GENERATION,
    quality.CONSUMPTION,
    quality.REACTIVE_GENERATION,
    quality.REACTIVE_CONSUMPTION,
)
_SUB_TIPOS = {"L": "Líquida", "B": "Bruta", "E": "Energia", "C": "Compensada"}
_ORIGINS = {"production": "", "pilot": " (ambiente piloto)", "loopback": " (dados simulados)"}
_USUAL_STATUS = "HCC"


def write_scde(table: FolderTable, to: Path, warning: str) -> int:
    """`table` is flat, so each hour comes once, with energies only if they are readings in kWh."""
    place = (PROFILE, table.folder.key.field, DAY, HOUR_OF_DAY, quality.SUB_TIPO)
    names = (*place, "tipo_medicao", quality.STATUS, quality.UNIT, *_ENERGIES)
    query = table.select({name: name for name in names}, to.parent)
    [(count, profiles, first, last)] = table.connection.execute(
        f"SELECT count(*), list(DISTINCT {PROFILE}), min({DAY}), max({DAY}) FROM ({query})"
    ).fetchall()
    if not count:
        return 0
    titles = _titles(table.environment, sorted(profiles), first, last)
    if warning:
        titles[0] += f" - {warning}"
    rows = _rows(table.connection.execute(query))
    return save_workbook(to, Sheet("Medição", _HEADINGS, rows, titles))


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
    for _, point, day, hora, sub_tipo, origin, status, unit, *energies in rows_of(result):
        kind = _SUB_TIPOS.get(sub_tipo, sub_tipo)
        yield [point, day, hora, kind, *energies, origin, _notice(status, unit)]


def _notice(status: str | None, unit: str | None) -> str | None:
    notices = []
    if status and status != _USUAL_STATUS:
        known = quality.STATUSES.get(status)
        notices.append(f"{status} - {known.meaning}" if known else status)
    if not quality.is_kwh(unit):
        notices.append(f"Valores em {unit}: exporte em CSV")
    return "; ".join(notices) or None
