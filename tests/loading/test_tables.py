"""The tables that a load makes, and those that it leaves alone."""

import json
from datetime import date, datetime

import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import mssql
from sqlalchemy.schema import CreateIndex, CreateTable

import harvester
from harvester.datasets.model import Folder
from harvester.loading.records import records_of
from harvester.loading.schema import CLAIMS, SHARDS, define, name_in_sql
from harvester.loading.workspace import workspace
from harvester.periods import BRASILIA
from tests.analysis.stores import FINAL, Store, rows, span
from tests.loading.test_convergence import DATABASES, on
from tests.test_docs import blocks

KEY = ["ponto_medicao_codigo", "intervalo_inicio", "sub_tipo"]
MIDNIGHT = datetime(2024, 1, 1, tzinfo=BRASILIA)


@pytest.mark.parametrize(
    ("target", "instant", "day"),
    [
        ("postgresql", MIDNIGHT, date(2024, 1, 1)),
        ("mariadb", MIDNIGHT.replace(tzinfo=None), date(2024, 1, 1)),
        ("sqlite", "2024-01-01T00:00:00-03:00", "2024-01-01"),
    ],
    indirect=["target"],
    ids=["postgresql", "mariadb", "sqlite"],
)
def test_tables_have_real_types_a_key_and_comments(store, target, instant, day):
    store.fill("P1", "2024-01-01", consumo_ativo=0.1 + 0.2)
    name, meters = "Ação'); DROP TABLE points; -- ⚡", [{"codigo": "P1P"}]
    store.register("ponto_medicao_detalhe", "P1", {"nome": name, "medidores": meters})
    target.load(store)
    first_hour = ("intervalo_inicio, data, consumo_ativo", "medida_final", "WHERE hora = 1")
    assert target.select(*first_hour) == [(instant, day, 0.1 + 0.2)]
    assert target.select("point_name, first_reading", "points") == [(name, instant)]
    [(listed,)] = target.select("medidores", "ponto_medicao_detalhe")
    assert (json.loads(listed) if isinstance(listed, str) else listed) == meters
    schema = sa.inspect(target.engine)
    assert schema.get_pk_constraint("medida_final")["constrained_columns"] == KEY
    if target.engine.dialect.supports_comments:
        comments = {c["name"]: c["comment"] for c in schema.get_columns("medida_final")}
        assert all(comments.values())
        assert comments["consumo_ativo"].endswith("(kWh)")


def test_an_hour_that_came_twice_is_loaded_once(store, parquet):
    store.fill("P1", "2024-01-01")
    inspected = rows("2024-01-01", tipo_medicao="INSPECAO", status="HCI", consumo_ativo=7.0)
    store.put("P2", span("2024-01-01"), [*rows("2024-01-01"), inspected[0]])
    parquet.load(store)
    assert parquet.select("count(*), sum(consumo_ativo)", "medida_final") == [(48, 480)]


def test_parquet_files_have_real_types(store, parquet):
    store.fill("P1", "2024-01-01")
    parquet.load(store)
    what = "typeof(intervalo_inicio), epoch(intervalo_inicio), typeof(data), typeof(hora)"
    assert parquet.select(what, "medida_final", "LIMIT 1") == [
        ("TIMESTAMP WITH TIME ZONE", MIDNIGHT.timestamp(), "DATE", "BIGINT")
    ]


def test_the_ddl_for_sql_server(store):
    store.fill("P1", "2024-01-01")
    with workspace(store.root) as opened:
        table = records_of(opened, FINAL).table
    dialect = mssql.dialect()
    dialect.server_version_info = (16,)
    tables = [define(table, table.columns), CLAIMS, SHARDS]
    statements = [*map(CreateTable, tables), *map(CreateIndex, tables[0].indexes)]
    ddl = "".join(str(statement.compile(dialect=dialect)) for statement in statements)
    for part in (
        "intervalo_inicio DATETIMEOFFSET NOT NULL",
        "ponto_medicao_codigo NVARCHAR(200) NOT NULL",
        "consumo_ativo DOUBLE PRECISION NULL",
        "status NVARCHAR(max) NULL",
        f"PRIMARY KEY ({', '.join(KEY)})",
        "CREATE INDEX ix_medida_final_shard_id",
    ):
        assert part in ddl
    assert "IDENTITY" not in ddl


def test_long_names_stay_distinct():
    names = {name_in_sql("ç" * 40 + end) for end in "ab"}
    assert [len(name.encode()) for name in names] == [63, 63]


@on("sqlite", "parquet")
def test_sql_users_can_tell_an_incomplete_month(store, target):
    def unfinished():
        what = "code, CAST(first_day AS TEXT), CAST(last_day AS TEXT), state, reason"
        return target.select(what, "unfinished_work", "ORDER BY first_day")

    store.want("P1", span("2024-01-01", "2024-01-05"))
    store.fill("P1", "2024-01-01")
    store.fail("P1", span("2024-01-02", "2024-01-03"), "Recusado")
    assert "'medida_final' is incomplete" in target.load(store).notes[0]
    assert unfinished() == [
        ("P1", "2024-01-02", "2024-01-03", "failed", "Recusado"),
        ("P1", "2024-01-04", "2024-01-05", "pending", None),
    ]
    store.fill("P1", "2024-01-02", "2024-01-05")
    target.load(store)
    assert unfinished() == []


def test_the_manual_s_query_totals_a_month_that_came_late(store, postgresql):
    store.want("P2", span("2024-01-31"))
    store.fill("P1", "2024-01-31", "2024-02-01", {22: None, 23: None})
    store.fill("P1", "2024-01-31", "2024-02-01")
    postgresql.load(store)
    [query] = blocks("databases.md", "sql")
    assert postgresql.sql(query) == [(None, "P1", 240, False), (None, "P2", None, True)]
    assert postgresql.select("code, intervalo_fim, late, consumption_kwh", "arrivals") == [
        ("P1", datetime(2024, 2, 1, tzinfo=BRASILIA), True, 20)
    ]


@on(*DATABASES)
def test_a_table_that_is_not_ours_is_refused_before_anything_is_made(store, target):
    store.fill("P1", "2024-01-01")
    target.sql("CREATE TABLE points (mine INTEGER)")
    with pytest.raises(harvester.ConfigError, match="'points' that the harvester did not create"):
        target.load(store)
    assert sa.inspect(target.engine).get_table_names() == ["points"]


def test_a_table_put_in_place_of_ours_is_refused(store, sqlite):
    store.fill("P1", "2024-01-01")
    sqlite.load(store)
    sqlite.sql("DROP TABLE medida_final")
    sqlite.sql("CREATE TABLE medida_final AS SELECT 1 AS mine")
    with pytest.raises(harvester.ConfigError, match="did not create"):
        sqlite.load(store)
    assert sqlite.select("*", "medida_final") == [(1,)]


def test_files_that_are_not_ours_are_left_alone(store, parquet):
    store.fill("P1", "2024-01-01")
    (mine := parquet.folder / "points/mine.parquet").parent.mkdir(parents=True)
    mine.write_text("mine")
    with pytest.raises(harvester.ConfigError, match="did not create"):
        parquet.load(store)
    mine.unlink()
    parquet.load(store)
    mine.write_bytes(copied := (parquet.folder / "points/points.parquet").read_bytes())
    assert parquet.load(store).shards == 0
    assert mine.read_bytes() == copied


@on("sqlite", "parquet")
def test_pilot_data_never_joins_production(store, target, tmp_path):
    store.fill("P1", "2024-01-01")
    target.load(store)
    (pilot := Store(tmp_path / "pilot", "pilot")).fill("P2", "2024-01-01")
    with pytest.raises(harvester.ConfigError, match=r"'production'.*'pilot'"):
        target.load(pilot)
    assert target.select("DISTINCT ponto_medicao_codigo", "medida_final") == [("P1",)]


def test_a_folder_keeps_its_name_even_if_a_derived_table_has_it(store, postgresql):
    for name in ("points", "Medição-2024"):
        store.put(
            "P1", span("2024-01-01"), rows("2024-01-01"), Folder(name, FINAL.dataset, FINAL.kind)
        )
    postgresql.load(store)
    tables = ("points", '"Medição-2024"', "harvester_points")
    assert [postgresql.select("count(*)", name) for name in tables] == [[(24,)], [(24,)], [(1,)]]
