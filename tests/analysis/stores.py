"""Stores written directly, without a harvest, and the files that are made from them."""

import csv
from datetime import date, datetime
from pathlib import Path

from python_calamine import CalamineWorkbook

from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.failures import Cause, Failure
from harvester.periods import ALWAYS, BRASILIA, Span
from harvester.records import Block
from harvester.store.catalog import prepare_store
from harvester.store.model import FailedFetch, Fetched
from harvester.store.write.writer import Writer
from tests.support.site import hours

FINAL = Folder.plain(DATASETS["medida_final"])
ONLY_HIF = Folder("only_hif", FINAL.dataset, FINAL.kind, (("status_medida", "HIF"),))
HIF = {"status": "HIF", "consumo_ativo": 0.0, "geracao_ativa": 0.0}


def timestamp(text):
    return datetime.fromisoformat(text).replace(tzinfo=BRASILIA).timestamp()


def span(first, last=None):
    return Span(date.fromisoformat(first), date.fromisoformat(last or first))


def rows(first, last=None, changes=None, **fields):
    """A row of 10 kWh for each hour. `changes` maps an hour's index to fields, or to None."""
    usual = {"perfil": "7", "sub_tipo": "L", "status": "HCC", "geracao_ativa": 1.0}
    usual |= {"consumo_ativo": 10.0, **fields}
    made = []
    for index, start in enumerate(hours(first, last or first)):
        if (change := (changes or {}).get(index, {})) is not None:
            row = {"intervalo_inicio": start, **usual, **change}
            made.append({name: value for name, value in row.items() if value is not None})
    return made


def prices(day, **by_submarket):
    values = [{"submercado_nome": name, "valor_valor": brl} for name, brl in by_submarket.items()]
    return [{"intervalo_inicio": start, "valores": values} for start in hours(day, day)]


def connecting(point, profile, name=None, cnpj=None):
    """A registry's record of a point, which names its distributor first."""

    def agent(relation, profile, name):
        agent = {"tipo_relacao_nome": relation, "perfis": [{"codigo": profile}]}
        return agent | ({"parte_pessoa_juridica_nome_empresarial": name} if name else {})

    client = agent("AGENTE_CONECTANTE", profile, name)
    if cnpj:
        client["parte_pessoa_juridica_identificacoes"] = [{"numero": cnpj}]
    agents = [agent("AGENTE_CONECTADO", "999", "DISTRIBUIDORA"), client]
    return {"codigo": point, "agentes_relacionados": agents}


def read_csv(path, **dialect):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def read_sheets(path):
    book = CalamineWorkbook.from_path(path)
    return [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]


class Store:
    def __init__(self, root, environment="production", compression="none"):
        self.root = root
        self._settings = environment, compression
        self._now = timestamp("2025-06-01")
        prepare_store(root, environment, compression, [])

    def put(self, key, days, records, folder=FINAL, fetched_at=None):
        keyed = ({**record, folder.key.field: key} for record in records)
        blocks = [Block.of([record]) for record in (keyed if folder.key.field else records)]
        self._now += 60
        delivery = Fetched(folder, key, days, blocks, fetched_at or self._now, "tx-fetch")
        self._write(folder, lambda writer: writer.write([delivery], []))

    def fill(self, key, first, last=None, changes=None, **fields):
        self.put(key, span(first, last), rows(first, last, changes, **fields))

    def register(self, dataset, key, *records):
        self.put(key, ALWAYS, records, Folder.plain(DATASETS[dataset]))

    def put_prices(self, day, records):
        self.put("PLD", span(day), records, Folder.plain(DATASETS["pld_horario"]))

    def fail(self, key, days, message="Recusado", folder=FINAL):
        failure = Failure(Cause.REFUSED, message, "3006", "tx-failed")
        failed = FailedFetch(folder.name, key, days, "7", failure, self._now)
        self._write(folder, lambda writer: writer.write([], [failed]))

    def want(self, key, days, folder=FINAL):
        self._write(folder, lambda writer: writer.ledger.record_wants(folder.name, [(key, days)]))

    def note(self, name, value):
        self._write(FINAL, lambda writer: writer.ledger.set_state(name, value))

    def name_client(self, point, name):
        agent = {"tipo_relacao_nome": "CONECTANTE", "parte_pessoa_juridica_nome_empresarial": name}
        self.register("ponto_medicao", "7", {"codigo": point, "agentes_relacionados": [agent]})

    def _write(self, folder, work):
        writer = Writer(prepare_store(self.root, *self._settings, [folder]), "main")
        try:
            work(writer)
        finally:
            writer.close()
