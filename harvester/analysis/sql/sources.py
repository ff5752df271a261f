"""What a name given for a dataset stands for: a folder of the store, or a derived table."""

from harvester.analysis.points import registry_folders
from harvester.analysis.selection import Selection
from harvester.analysis.shortfall import Shortfall, shortfall_of
from harvester.analysis.sql.connection import Connection
from harvester.analysis.sql.pivot import own_columns
from harvester.analysis.sql.points import PointsTable
from harvester.analysis.sql.table import FolderTable
from harvester.datasets.derived import POINTS
from harvester.datasets.request import KeyKind
from harvester.datasets.settlement import table_of
from harvester.errors import ConfigError
from harvester.store.reader import StoreReader

Source = FolderTable | PointsTable


def is_derived(reader: StoreReader, name: str) -> bool:
    """A job may have named its folder `points`, and then the name means that folder."""
    return name == POINTS and name not in reader.catalog.folders


def key_kind(reader: StoreReader, name: str) -> KeyKind:
    return KeyKind.POINTS if is_derived(reader, name) else reader.folder(name).kind


def shortfalls(reader: StoreReader, name: str, selection: Selection) -> list[Shortfall]:
    """Of each folder that the rows come from."""
    if selection.table and (is_derived(reader, name) or not reader.folder(name).dataset.tabular):
        raise ConfigError(f"'{name}' holds no settlement reports, so it has no table to choose.")
    if is_derived(reader, name):
        return [shortfall_of(reader, folder, Selection()) for folder in registry_folders(reader)]
    return [shortfall_of(reader, reader.folder(name), selection)]


def open_table(
    connection: Connection, reader: StoreReader, name: str, selection: Selection, *, flat: bool
) -> Source:
    if is_derived(reader, name):
        return PointsTable.open(connection, reader, selection)
    folder = reader.folder(name)
    table = FolderTable.open(connection, reader, folder, selection, flat=flat)
    if not (folder.dataset.tabular and (flat or selection.table)):
        return table
    if len(names := sorted({table_of(shard.key) for shard in table.shards})) > 1:
        raise ConfigError(
            f"Each table of '{name}' has its own columns. Choose one, as with --table {names[0]}. "
            f"There are: {', '.join(names)}."
        )
    return table.pivoted(own_columns)
