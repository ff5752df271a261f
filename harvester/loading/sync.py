"""One load: claim the tables, find what differs, and replace it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from harvester.config.model import Load
from harvester.datasets.derived import POINTS
from harvester.errors import ConfigError, LoadError
from harvester.loading import LoadProgress, LoadSummary, Written
from harvester.loading.derived import changes_of, points_table, unfinished_work
from harvester.loading.model import Claim, ShardBatch, Source, Target, TargetTable, not_ours
from harvester.loading.records import records_of, report_tables_of
from harvester.loading.workspace import Workspace, workspace
from harvester.periods import BRASILIA

_RESERVED = ("harvester_tables", "harvester_shards")


def sync(root: Path, load: Load, on_progress: Callable[[LoadProgress], None]) -> LoadSummary:
    summary = LoadSummary(str(load.to))
    with workspace(root) as store, _opened(load, store, on_progress) as target:
        claims = target.claims()
        sources = _sources(store, load.datasets, target, claims, summary.notes)
        _claim(target, claims, {s.table for s in sources}, store.reader.catalog.environment)
        plan = [(source, target.stale(source)) for source in sources]
        total = sum(len(keys) for _, stale in plan for keys in stale.values())
        damage: dict[str, list[str]] = {source.table.name: [] for source in sources}
        summary.tables = {name: Written() for name in damage}

        def watched(
            source: Source, stale: dict[str, list[str]]
        ) -> Iterator[tuple[str, ShardBatch]]:
            name = source.table.name
            for month in sorted(stale):
                for batch in _batches(source, month, stale[month]):
                    on_progress(LoadProgress(name, summary.shards, total))
                    damage[name] += batch.damage
                    yield month, batch
                    summary.tables[name].shards += len(batch.checksums)
                    summary.shards += len(batch.checksums)

        changing = {source.table.name for source, stale in plan if stale}
        for name in changing:
            claims[name] = replace(claims[name], loaded_at=None)
            target.save(claims[name])
        for source, stale in plan:
            summary.tables[source.table.name].rows += target.replace(source, watched(source, stale))
        for name, problems in damage.items():
            if claims[name].loaded_at is None and not problems:
                target.save(replace(claims[name], loaded_at=datetime.now(BRASILIA)))
    summary.notes += _removals(plan)
    summary.rows = sum(written.rows for written in summary.tables.values())
    if problems := sorted({problem for each in damage.values() for problem in each}):
        raise LoadError(
            f"{load.to} is not up to date, as {len(problems):,} of the store's files could not be "
            f"loaded. What it had of them stays, and the rest was loaded. {problems[0]}"
        )
    return summary


@contextmanager
def _opened(
    load: Load, store: Workspace, on_progress: Callable[[LoadProgress], None]
) -> Iterator[Target]:
    if isinstance(load.to, Path) or load.to.startswith("s3://"):
        from harvester.loading.parquet import parquet_folder

        with parquet_folder(load.to, store) as folder:
            yield folder
    else:
        from harvester.loading.connect import connected
        from harvester.loading.database import Database

        with connected(load, lambda: on_progress(LoadProgress("waiting for another load"))) as db:
            yield Database(db, store)


def _sources(
    store: Workspace,
    names: tuple[str, ...],
    target: Target,
    claims: dict[str, Claim],
    notes: list[str],
) -> list[Source]:
    """All that the store has for these folders, and an empty source for what it no longer has."""
    reader = store.reader
    held = {(table, folder) for table in claims for folder in target.folders(table)}
    forgotten = {POINTS, *claims} - reader.catalog.folders.keys()
    chosen = [name for name in dict.fromkeys(names) if name not in forgotten]
    folders = [reader.folder(name) for name in chosen] if names else reader.folders()
    # Read first and written last, so that it never calls complete what the rows still lack.
    unfinished = [unfinished_work(store, folder, notes) for folder in folders]
    sources = [
        *(records_of(store, folder) for folder in folders),
        *(table for folder in folders for table in report_tables_of(store, folder)),
        *(table for folder in folders for table in changes_of(store, folder)),
        points_table(store),
        *unfinished,
    ]
    tables = {source.table.name: source.table for source in sources}
    for name, folder in sorted(held - {(s.table.name, s.folder) for s in sources}):
        if not names or folder in names:
            table = tables.get(name) or TargetTable(name, claims[name].holds, "", ())
            sources.insert(0, Source(table, folder, {}, lambda *_: ()))
    return sources


def _claim(
    target: Target, claims: dict[str, Claim], tables: set[TargetTable], environment: str
) -> None:
    """Checks every table before it changes any."""
    if other := next((c for c in claims.values() if c.environment != environment), None):
        raise ConfigError(
            f"The target holds data from the environment '{other.environment}', and this store "
            f"is for '{environment}'. They must not mix: load into another database, schema or "
            "folder."
        )
    new = [t for t in tables if t.name not in claims or claims[t.name].holds != t.holds]
    for table in sorted(new, key=lambda table: table.name):
        if table.name in claims and target.exists(table.name):
            raise ConfigError(
                f"The target's '{table.name}' was made for {claims[table.name].holds}, and the "
                f"store's holds {table.holds}. Remove it from the target, and load again."
            )
        if table.name.lower() in _RESERVED or target.exists(table.name):
            raise not_ours(table.name)
    for table in new:
        claims[table.name] = Claim(table.name, environment, table.holds)
        target.save(claims[table.name])
    for table in tables:
        target.prepare(table)


def _removals(plan: list[tuple[Source, dict[str, list[str]]]]) -> Iterator[str]:
    """Said aloud, since it also happens when two stores are loaded into one target."""
    for source, stale in plan:
        kept = (
            source.checksums.get(month, {}).keys() >= set(keys) for month, keys in stale.items()
        )
        if source.table.name == source.folder and not all(kept):
            yield f"Rows that the store no longer has were removed from '{source.folder}'."


def _batches(source: Source, month: str, keys: list[str]) -> Iterator[ShardBatch]:
    stored = source.checksums.get(month, {})
    if gone := [key for key in keys if key not in stored]:
        yield ShardBatch(dict.fromkeys(gone))
    if len(gone) < len(keys):
        yield from source.read(month, [key for key in keys if key in stored])
