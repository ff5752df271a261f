"""`harvester init`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from harvester.cli.display import say, say_json
from harvester.cli.options import DEFAULT_CONFIG, AsJson
from harvester.errors import ConfigError


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Write a commented config to start from.

    It never overwrites a file.

    Example: harvester init harvester.toml
    """
    path = path / DEFAULT_CONFIG if path.is_dir() else path
    template = resources.files("harvester.config").joinpath("template.toml").read_bytes()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(template)
    except FileExistsError:
        raise ConfigError(f"{path} already exists and was left as it is. Name another.") from None
    except OSError as error:
        raise ConfigError(f"Cannot write {path} ({error.strerror}). Name another.") from None
    if as_json:
        say_json({"config": path})
    else:
        say(f"Wrote {path}. Fill in the lines marked CHANGE, then: harvester doctor {path}")
