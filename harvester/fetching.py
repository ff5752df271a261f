"""One question put to CCEE. Its answer passes through a store that is then thrown away.

So it gets all that a harvest does: the retries, the windows, and each hour once.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harvester.analysis.hourly.gaps import find_gaps
from harvester.analysis.output import check_not_the_list, check_target
from harvester.analysis.selection import Selection, dense_hourly_folders
from harvester.clock import Clock
from harvester.config.fetch_jobs import FetchQuestion, jobs_for
from harvester.config.load import load_config
from harvester.config.model import Config
from harvester.datasets.model import Folder
from harvester.datasets.quality import Kind, is_hourly
from harvester.errors import ConfigError
from harvester.records import Record
from harvester.store.reader import StoreReader
from harvester.wording import some_of


class Output(NamedTuple):
    """The file that an answer goes to."""

    to: Path
    file_format: str
    flat: bool


@contextmanager
def scratch_config(
    path: Path, question: FetchQuestion, output: Output | None, clock: Clock
) -> Iterator[Config]:
    """The config at `path`, with the question for its jobs and a temporary folder for its store.

    Whatever would refuse the output does so here, before anything is sent.
    """
    config = load_config(path, clock.today())
    jobs = jobs_for(question, config)
    if output:
        import_module("harvester.analysis.export")  # fails without the extra
        check_not_the_list(output.to, question.codes_file)
        check_target(output.to, config.output, (job.folder.name for job in config.jobs))
        if output.file_format == "scde" and not is_hourly(jobs[0].folder.dataset):
            raise ConfigError("The scde workbook is for hourly measurements. Use another format.")
    with TemporaryDirectory(prefix="harvester-fetch-", ignore_cleanup_errors=True) as folder:
        yield replace(config, jobs=jobs, output=Path(folder), compression="gzip", loads=())


def folder_of(scratch: Config) -> Folder:
    return scratch.jobs[0].folder


def records(scratch: Config) -> Iterator[Record]:
    return (record for _, record in StoreReader(scratch.output).dated_records(folder_of(scratch)))


def write(scratch: Config, output: Output) -> int:
    """Returns how many rows it wrote. With none, there is no file."""
    from harvester.analysis.export import export_folder

    if not any(records(scratch)):
        return 0
    name, (to, file_format, flat) = folder_of(scratch).name, output
    return export_folder(scratch.output, name, file_format, to, Selection(), flat=flat)


def gap_notes(scratch: Config) -> Iterator[str]:
    """No store is left for `gaps` to look at, so hours without a good reading are told here."""
    folder = folder_of(scratch)
    if folder not in dense_hourly_folders(StoreReader(scratch.output)):
        return
    hours, lacking = Counter[str](), []
    for each in find_gaps(scratch.output, folder.name, Selection()):
        hours.update(each.hours)
        if each.hours[Kind.GOOD] < sum(each.hours.values()):
            lacking.append(each.point)
    if lacking:
        kinds = ", ".join(f"{n:,} {kind}" for kind, n in hours.items() if n and kind != Kind.GOOD)
        yield (
            f"{hours.total() - hours[Kind.GOOD]:,} of {hours.total():,} hours have no good reading "
            f"({kinds}), at {some_of(lacking)}."
        )
