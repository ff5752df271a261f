"""Stores written directly, without a harvest."""

from datetime import date, datetime

from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.failures import Cause, Failure
from harvester.periods import BRASILIA, Span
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

    def fail(self, key, days, message="Recusado", folder=FINAL):
        failure = Failure(Cause.REFUSED, message, "3006", "tx-failed")
        failed = FailedFetch(folder.name, key, days, "7", failure, self._now)
        self._write(folder, lambda writer: writer.write([], [failed]))

    def want(self, key, days):
        self._write(FINAL, lambda writer: writer.ledger.record_wants(FINAL.name, [(key, days)]))

    def _write(self, folder, work):
        writer = Writer(prepare_store(self.root, *self._settings, [folder]), "main")
        try:
            work(writer)
        finally:
            writer.close()
