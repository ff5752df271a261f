"""`harvester forget`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from harvester.cli.display import say, say_json, say_table, size
from harvester.cli.options import AsJson, Points, PointsFile, StorePath, parse_selection
from harvester.errors import ConfigError
from harvester.wording import counted, some_of

if TYPE_CHECKING:
    from harvester.analysis.selection import Selection
    from harvester.store.reader import StoreReader
    from harvester.store.write.forget import Chosen, Removal


def forget(
    store: StorePath,
    dataset: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER",
            help="The whole folder, or the one that --points is about. "
            "Default: every folder of points or meters.",
        ),
    ] = None,
    points: Points = None,
    points_file: PointsFile = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Remove points or a folder from the store, with their revisions.

    It says what will go, and asks first. Revisions cannot be fetched again.

    Example: harvester forget data --points ABCDEFENTR101
    """
    from harvester.cli.progress import send_logs_to_stderr
    from harvester.store.reader import StoreReader
    from harvester.store.write import forget as forgetting

    send_logs_to_stderr()
    reader = StoreReader(store)
    kind = reader.folder(dataset).kind if dataset is not None else None
    chosen = _choose(reader, dataset, parse_selection(points, points_file=points_file, kind=kind))
    removals = list(forgetting.preview(reader, chosen))
    if not as_json:
        _show(removals)
    if is_agreed := yes or (not as_json and _confirm()):
        forgetting.forget(reader.layout, chosen)
    if as_json:
        say_json({"removed": is_agreed, "folders": removals})
    if not is_agreed:
        raise ConfigError("Nothing was removed. To go ahead without being asked, add --yes.")
    if not as_json:
        say(f"Removed {counted(sum(each.files for each in removals), 'file')}.")


def _choose(reader: "StoreReader", dataset: str | None, selection: "Selection") -> "Chosen":
    from harvester.datasets.request import KeyKind

    if not selection.points:
        if dataset is None:
            raise ConfigError("Say what to forget, with --points, --dataset or both.")
        return {dataset: None}
    of_points = [each for each in reader.folders() if each.kind in (KeyKind.POINTS, KeyKind.METERS)]
    folders = [reader.folder(dataset)] if dataset else of_points
    return {folder.name: keys for folder, keys in selection.keys_by_folder(reader, folders).items()}


def _show(removals: "list[Removal]") -> None:
    say(f"To be removed for good: {some_of({key for each in removals for key in each.keys})}")
    rows = ((r.folder, len(r.keys), r.files, r.rows, r.revisions, size(r.bytes)) for r in removals)
    say_table(("Folder", "Codes", "Files", "Rows", "Revisions", "Size"), rows)
    if any(each.still_wanted for each in removals):
        say("The last run's jobs wanted this. Take it out of the config, or it is fetched again.")


def _confirm() -> bool:
    try:
        return bool(sys.stdin) and typer.confirm("Remove them?")
    except (typer.Abort, OSError):  # there is nobody to ask
        say()
        return False
