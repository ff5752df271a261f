from harvester.analysis.revisions import net_changes, revisions_by_shard
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.periods import ALWAYS
from harvester.store.reader import StoreReader
from tests.analysis.stores import HIF, ONLY_HIF, rows, span

DAY = "2024-01-01"


def nets(store):
    reader = StoreReader(store.root)
    return [
        (net.month, net.sub_tipo, net.changes, net.consumption_kwh, net.generation_kwh)
        for folder in reader.folders()
        for found in revisions_by_shard(reader, folder)
        for net in net_changes(found)
    ]


def test_changes_are_netted_by_month_and_direction(store):
    store.fill("P1", "2024-01-31", "2024-02-01", {0: HIF})
    store.fill("P1", "2024-01-31", "2024-02-01", {1: {"consumo_ativo": 7.0}, 24: {"status": "HR"}})
    store.fill("P1", "2024-01-31", changes={1: {"consumo_ativo": 7.1}})
    assert nets(store) == [("2024-01", "L", 3, 7.1, 1.0), ("2024-02", "L", 1, 0.0, 0.0)]


def test_sub_tipos_stay_apart(store):
    for kwh in (10.0, 11.0):
        both = rows(DAY, consumo_ativo=kwh) + rows(DAY, consumo_ativo=2 * kwh, sub_tipo="B")
        store.put("P1", span(DAY), both)
    assert nets(store) == [("2024-01", "B", 24, 48.0, 0.0), ("2024-01", "L", 24, 24.0, 0.0)]


def test_another_unit_is_counted_but_not_added(store):
    for value in (1.0, 3.0):
        units = enumerate(["MWh", "KWh"])
        store.fill(
            "P1", DAY, None, {n: {"consumo_ativo": value, "unidade_codigo": u} for n, u in units}
        )
    assert nets(store) == [("2024-01", "L", 2, 2.0, 0.0)]


def test_a_row_that_leaves_a_sparse_folder_moves_no_energy(store):
    store.put("P1", span(DAY), rows(DAY, status="HEE")[:2], ONLY_HIF)
    store.put("P1", span(DAY), [], ONLY_HIF)
    assert nets(store) == [("2024-01", "L", 2, 0.0, 0.0)]


def test_a_row_replaced_by_one_of_another_origin_nets_their_difference(store):
    for origin, kwh in (("COLETA", 10.0), ("INSPECAO", 12.0), ("INSPECAO", 15.0)):
        store.put("P1", span(DAY), rows(DAY, tipo_medicao=origin, consumo_ativo=kwh)[:1])
    assert nets(store) == [("2024-01", "L", 2, 5.0, 0.0)]


def test_an_hour_that_comes_twice_is_netted_once(store):
    for kwh in (10.0, 12.0):
        twice = [rows(DAY, medidor_codigo=meter, consumo_ativo=kwh)[0] for meter in ("P1P", "P1R")]
        store.put("P1", span(DAY), twice)
    assert nets(store) == [("2024-01", "L", 2, 2.0, 0.0)]


def test_five_minute_readings_are_netted_and_other_datasets_counted(store):
    start = {"intervalo_inicio": f"{DAY}T00:00:00-03:00", "perfil": "7", "tipo_energia_codigo": "L"}
    for value in (1.0, 1.5):
        reading = {**start, "energia_ativa_consumo_valor": value}
        store.put("P1P", span(DAY), [reading], Folder.plain(DATASETS["medida_5min"]))
        point = {"perfil": "7", "nome": f"name {value}"}
        store.put("P1", ALWAYS, [point], Folder.plain(DATASETS["ponto_medicao_detalhe"]))
    assert nets(store) == [("2024-01", "L", 1, 0.5, 0.0), (None, None, 1, None, None)]
