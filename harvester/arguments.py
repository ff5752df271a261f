"""Reads the arguments that the commands and the Python functions share."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

from harvester.analysis.selection import Selection, day_or_none
from harvester.config.lists import read_labels
from harvester.datasets.request import KeyKind
from harvester.errors import ConfigError
from harvester.periods import parse_month

_EXPORTS = {"parquet": ".parquet", "csv": ".csv", "xlsx": ".xlsx", "scde": ".xlsx"}
_ALSO_WRITTEN = {".htm": ".html", ".txt": ".csv"}
# An extension outside these, as in `medidas.2024`, promises nothing about what the file holds.
_FORMAT_SUFFIXES = {
    *(".csv", ".tsv", ".json", ".ndjson", ".jsonl", ".xml", ".parquet", ".sqlite", ".db"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".html", ".md", ".pdf", ".docx", ".doc", ".pptx"),
    *(".png", ".jpg", ".svg", ".gz", ".zip", ".toml"),
}


def store_at(path: Path) -> Path:
    """A store's folder, given the folder itself or a config that writes to it."""
    try:
        is_config = path.is_file() or (path.suffix.lower() == ".toml" and not path.is_dir())
    except OSError:
        return path  # whatever opens the store says why it cannot
    if not is_config:
        return path
    from harvester.config.load import read_output  # pydantic is slow to import

    return read_output(path)


def select(
    points: Iterable[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    month: date | str | None = None,
    points_file: Path | None = None,
    *,
    kind: KeyKind = KeyKind.POINTS,
    prefix: str = "",
) -> Selection:
    """`kind` is what the file lists. `prefix` comes before an argument's name in messages."""
    first, last = day_or_none(f"{prefix}start", start), day_or_none(f"{prefix}end", end)
    if month is not None:
        if first or last:
            raise ConfigError(
                f"{prefix}month stands for {prefix}start and {prefix}end. Give one or the other."
            )
        try:
            first, last = parse_month(month)
        except ValueError as error:
            raise ConfigError(f"{prefix}month: {error}.") from None
    typed = [points] if isinstance(points, str) else [str(code) for code in points or ()]
    if points is not None and not typed:
        raise ConfigError("The list of points is empty. Name one, or leave it out for all.")
    labels = _labels(points_file, kind) if points_file else {}
    return Selection((*typed, *labels), first, last, labels)


def _labels(path: Path, kind: KeyKind) -> dict[str, dict[str, str]]:
    try:
        return read_labels(path, KeyKind.POINTS if kind is KeyKind.PERIOD else kind)
    except ConfigError:
        if kind is not KeyKind.METERS:
            raise
        return read_labels(path, KeyKind.POINTS)  # a point stands for its meters


def format_of(to: Path, suffixes: Mapping[str, str], given: str | None = None) -> str:
    """The format to write: the one `given`, or else the first that has the extension of `to`."""
    suffix = _ALSO_WRITTEN.get(to.suffix.lower(), to.suffix.lower())
    if given is not None and given not in suffixes:
        raise ConfigError(f"There is no format '{given}'. Use one of: {', '.join(suffixes)}.")
    possible = suffixes if given is None else {given: suffixes[given]}
    for name, its_suffix in possible.items():
        if suffix == its_suffix or (len(possible) == 1 and suffix not in _FORMAT_SUFFIXES):
            return name
    writer = f"The format {given} is" if given else "This writes"
    endings = " or ".join(dict.fromkeys(possible.values()))
    raise ConfigError(f"{writer} a {endings} file, which '{to.name}' is not. Change its extension.")


def export_format(to: Path, given: str | None = None, *, excel_br: bool = False) -> str:
    """As `export_folder` names it."""
    name = format_of(to, _EXPORTS, given)
    if excel_br and name != "csv":
        raise ConfigError("--excel-br goes only with --format csv.")
    return "csv-excel-br" if excel_br else name
