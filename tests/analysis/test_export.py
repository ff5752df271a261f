import json
from datetime import date, datetime

import duckdb
import pytest

from harvester.analysis.export import export_folder
from harvester.analysis.selection import Selection
from harvester.analysis.sql.relation import open_relation
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.errors import ConfigError, DiskError, StoreError
from harvester.periods import ALWAYS
from tests.analysis.stores import HIF, Store, read_csv, read_sheets, rows, span, timestamp

DAY = "2024-01-01"
AMOUNTS = Folder.plain(DATASETS["montante_medio"])


@pytest.fixture
def export(store, tmp_path):
    def run(file_format, folder="medida_final", to=None, **chosen):
        to = to or tmp_path / "out" / f"file.{'xlsx' if file_format == 'scde' else file_format}"
        export_folder(store.root, folder, file_format, to, Selection(**chosen))
        return to

    return run


def query(path, columns):
    return (
        duckdb.connect().execute(f"SELECT {columns} FROM read_parquet(?)", [str(path)]).fetchall()
    )


def amount(start, end=None, **fields):
    dates = {"periodo_vigencia_inicio": start} | ({"periodo_vigencia_fim": end} if end else {})
    return {"perfil": "7", **dates, **fields}


def test_parquet_has_the_declared_columns_in_order_of_point_and_time(store, export):
    for point in ("P2", "P1"):
        store.fill(point, "2024-01-31", "2024-02-01")
    path = export("parquet")
    assert duckdb.read_parquet(str(path)).columns == [
        field.name for field in DATASETS["medida_final"].record_fields
    ]
    first = timestamp("2024-01-31")
    assert query(path, "ponto_medicao_codigo, epoch(intervalo_inicio), perfil") == [
        (point, first + 3600 * hour, "7") for point in ("P1", "P2") for hour in range(48)
    ]
    assert list(path.parent.iterdir()) == [path]


def test_times_keep_their_instant(store, export):
    sent = ["2018-02-17T23:00:00-02:00", "2018-02-17T23:00:00-03:00", "2018-02-18T01:00:00"]
    store.put("1", ALWAYS, [amount(time) for time in sent], AMOUNTS)
    stated = [*sent[:2], sent[2] + "-03:00"]
    instants = [(datetime.fromisoformat(time).timestamp(),) for time in stated]
    assert query(export("parquet", AMOUNTS.name), "epoch(periodo_vigencia_inicio)") == instants
    cells = read_csv(export("csv", AMOUNTS.name))
    assert [row["periodo_vigencia_inicio"] for row in cells] == stated


def test_no_value_is_dropped_at_any_depth(store, export):
    versions = [{"data_modificacao": "ontem", "autor": "Ana"}]
    odd = amount("2024-02-01T00:00:00", "nunca", versoes=versions, novo="x", itens=[{"a": "1"}])
    store.put("1", ALWAYS, [amount(f"{DAY}T00:00:00")], AMOUNTS)
    store.put("2", ALWAYS, [odd], AMOUNTS)
    nested = "versoes[1].autor, versoes[1].data_modificacao_texto"
    assert query(
        export("parquet", AMOUNTS.name), f"novo, itens, periodo_vigencia_fim_texto, {nested}"
    ) == [
        (None,) * 5,
        ("x", '[{"a":"1"}]', "nunca", "Ana", "ontem"),
    ]
    assert json.loads(read_csv(export("csv", AMOUNTS.name))[1]["versoes"]) == versions


def test_the_zeros_of_a_missing_hour_keep_their_status_or_are_left_out(store, export):
    store.fill("P1", DAY, changes={0: HIF, 1: {"consumo_ativo": 0.0}})
    assert query(export("parquet"), "status, consumo_ativo")[:2] == [("HIF", 0.0), ("HCC", 0.0)]
    assert [row["status"] for row in read_csv(export("csv"))[:2]] == ["HIF", "HCC"]
    [sheet] = read_sheets(export("scde"))
    assert [(row[5], row[9][:3]) for row in sheet[4:6]] == [("", "HIF"), (0.0, "")]


def test_many_shards_are_read_in_batches_with_the_same_result(store, export, monkeypatch):
    for number in range(5):
        store.fill(f"P{number}", DAY, **({"nota": "=x"} if number == 3 else {}))

    def exported():
        tables = query(export("parquet"), "*"), read_sheets(export("scde"))
        return *tables, export("csv-excel-br").read_bytes()

    at_once = exported()
    for limit in ("FILES_A_QUERY", "_UNSORTED_FILES_A_QUERY"):
        monkeypatch.setattr(f"harvester.analysis.sql.table.{limit}", 2)
    assert exported() == at_once
    assert len(at_once[0]) == 5 * 24


def test_csv_for_brazilian_excel(store, export):
    store.fill("=A;1.5", DAY, consumo_ativo=-1234.5, nota="@ção")
    path = export("csv-excel-br")
    assert path.read_bytes().startswith(b"\xef\xbb\xbfintervalo_inicio;")
    row = read_csv(path, delimiter=";")[0]
    cells = row["ponto_medicao_codigo"], row["consumo_ativo"], row["nota"]
    assert cells == ("'=A;1.5", "-1234,5", "'@ção")


def test_the_workbook_has_the_layout_of_scde(store, export):
    store.fill("=1+1", DAY, changes={1: {"unidade_codigo": "MWh"}}, consumo_reativo=-2.5)
    [sheet] = read_sheets(export("scde"))
    assert [row[0] for row in sheet[1:3]] == [
        "Agente: perfil 7",
        "Período: 01/01/2024 a 01/01/2024",
    ]
    assert sheet[3][:4] == ["Ponto de Medição", "Data", "Hora", "Tipo de Energia"]
    assert sheet[4] == ["=1+1", date(2024, 1, 1), 1, "Líquida", 1.0, 10.0, "", -2.5, "", ""]
    assert sheet[5][4:] == ["", "", "", "", "", "Valores em MWh: exporte em CSV"]
    assert [row[1:3] for row in sheet[4:]] == [[date(2024, 1, 1), hora] for hora in range(1, 25)]


@pytest.mark.parametrize(("limit", "sizes"), [(14, [10, 10, 4]), (16, [12, 12])])
def test_the_workbook_splits_at_the_row_limit(store, export, monkeypatch, limit, sizes):
    monkeypatch.setattr("harvester.analysis.workbook.SHEET_ROWS", limit)
    store.fill("P1", DAY)
    written = read_sheets(export("scde"))
    assert [len(sheet) - 4 for sheet in written] == sizes
    assert [row[2] for sheet in written for row in sheet[4:]] == list(range(1, 25))


def test_points_and_days_prune_files_and_rows(store, export):
    store.fill("P1", "2024-01-30", "2024-02-01")
    store.fill("P2", "2024-01-31")
    for unread in ("mes=2024-02/P1", "mes=2024-01/P2"):
        (store.root / f"medida_final/{unread}.ndjson").write_text("not JSON")
    day = date(2024, 1, 31)
    assert len(read_csv(export("csv", points=("p1",), start=day, end=day))) == 24


def test_days_choose_the_periods_of_validity_that_touch_them(store):
    starts = [f"2024-0{month}-01T00:00:00-03:00" for month in (1, 2, 3)]
    store.put("1", ALWAYS, map(amount, starts, [*starts[1:], None]), AMOUNTS)
    february = open_relation(
        store.root, AMOUNTS.name, start=date(2024, 2, 1), end=date(2024, 2, 29)
    )
    assert february.project("month(periodo_vigencia_inicio)").fetchall() == [(2,)]


@pytest.mark.parametrize("compression", ["none", "gzip"])
def test_paths_and_codes_are_never_patterns_or_sql(tmp_path, compression):
    store = Store(tmp_path / "d'a[t]a 100%", compression=compression)
    Store(tmp_path / "d'ata 100%", compression=compression).fill("A*'%[", DAY, consumo_ativo=9.0)
    store.fill("A*'%[", DAY)
    store.fill("AB", DAY)
    relation = open_relation(store.root, "medida_final", points=["A*'%["])
    assert relation.sum("consumo_ativo").fetchall() == [(240.0,)]
    assert (
        export_folder(store.root, "medida_final", "csv", store.root / "o'[1].csv", Selection())
        == 48
    )


@pytest.mark.parametrize("file_format", ["parquet", "csv", "scde"])
def test_no_rows_is_an_error_that_keeps_the_old_file(store, export, file_format):
    store.fill("P1", DAY)
    path = export(file_format)
    before = path.read_bytes()
    for start in (date(2024, 1, 2), date(2024, 2, 1)):
        with pytest.raises(ConfigError, match="no rows"):
            export(file_format, start=start)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "damage",
    [
        lambda shard: shard.write_bytes(b"?" * shard.stat().st_size),
        lambda shard: shard.write_text(shard.read_text().splitlines(keepends=True)[0]),
        lambda shard: shard.unlink(),
    ],
)
def test_a_damaged_shard_stops_the_export(store, export, damage):
    store.fill("P1", DAY)
    store.fill("P2", DAY)
    damage(store.root / "medida_final/mes=2024-01/P1.ndjson")
    with pytest.raises(StoreError, match=r"P1\.ndjson"):
        export("parquet")


@pytest.mark.parametrize(
    "place", ["medida_final/x.csv", "_state/store.json", "x/../_revisions/y", ""]
)
def test_the_store_is_never_a_target(store, export, place):
    store.fill("P1", DAY)
    with pytest.raises(ConfigError, match=r"inside the store|not a file"):
        export("csv", to=store.root / place)


def test_an_unwritable_target_is_explained(store, export, tmp_path):
    store.put("P1", span(DAY), rows(DAY))
    (tmp_path / "file").touch()
    with pytest.raises(DiskError, match="Cannot write"):
        export("csv", to=tmp_path / "file/out.csv")


@pytest.mark.parametrize(
    "day", [date(2024, 1, 2), datetime.fromisoformat("2024-01-02"), "02/01/2024"]
)
def test_a_relation_takes_a_day_as_notebooks_spell_it(store, day):
    store.fill("P1", DAY, "2024-01-03")
    assert len(open_relation(store.root, "medida_final", start=day, end=day)) == 24


def test_a_relation_of_no_points_is_not_one_of_all(store):
    store.fill("P1", DAY)
    with pytest.raises(ConfigError, match="empty"):
        open_relation(store.root, "medida_final", points=[])
