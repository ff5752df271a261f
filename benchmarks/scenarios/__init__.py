"""A module for each question. Each has `run(folder, quick)`, which returns a `Result`.

To add one, put its module here: its name becomes a choice of `--only`.
"""

from pkgutil import iter_modules

NAMES = tuple(module.name for module in iter_modules(__path__))
