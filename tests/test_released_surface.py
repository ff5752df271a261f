"""Every name that has been released is still there, and nothing new is required.

`released_surface.txt` only ever gains names. CONTRIBUTING.md says how a release adds its own.
"""

import inspect
import json
import os
import re
import textwrap
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import harvester
from harvester.cli.app import app
from harvester.clock import Clock
from harvester.config.schema import Document
from harvester.engine.runners.metrics import Metrics
from harvester.simulator import Settings, Simulator
from tests.support.site import job

RECORD = Path(__file__).with_name("released_surface.txt")


def released():
    entries = re.findall(r"^(\S[^:\n]*):(.*(?:\n .*)*)", RECORD.read_text("utf-8"), flags=re.M)
    return {group: set(names.split()) for group, names in entries}


def record(surface):
    before = released()
    wrapper = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
    with RECORD.open("w", encoding="utf-8") as file:
        for group in sorted({*before, *surface}):
            names = sorted({*before.get(group, ()), *surface.get(group, ())})
            print(wrapper.fill(" ".join([f"{group}:", *names])), file=file)


def assert_kept(kind, groups):
    """A name that ends with ! must be given. It may stop being so, but never start."""
    today = {f"{kind} {group}": set(names) for group, names in groups.items()}
    if os.environ.get("RECORD_SURFACE"):
        record(today)
    promised = {group: names for group, names in released().items() if group.startswith(kind)}
    assert promised
    for group, names in promised.items():
        lost = {name.rstrip("!") for name in names} - {name.rstrip("!") for name in today[group]}
        newly_required = {name for name in today[group] if name.endswith("!")} - names
        assert (group, lost, newly_required) == (group, set(), set())


def flags(command):
    for number, each in enumerate(command.params, 1):
        names = [f"argument-{number}"] if each.param_type_name == "argument" else each.opts
        yield from (name + "!" * each.required for name in names)


def test_commands_and_flags():
    root = typer.main.get_command(app)
    commands = {"harvester": root, **root.commands}
    assert_kept("command", {name: flags(command) for name, command in commands.items()})


def config_tables(name, model):
    yield name, [key + "!" * field.is_required() for key, field in model.model_fields.items()]
    for key, field in model.model_fields.items():
        for inner in (field.annotation, *get_args(field.annotation)):
            if issubclass(type(inner), type(BaseModel)):
                yield from config_tables(key, inner)


def test_config_keys():
    assert_kept("config", dict(config_tables("top", Document)))


def field_names(fields, prefix=""):
    for field in fields:
        yield prefix + field["name"]
        yield from field_names(field.get("fields", ()), f"{prefix}{field['name']}.")


def test_datasets_with_their_job_keys_and_fields(cli):
    datasets = json.loads(cli("datasets", "--json").stdout)
    keys = {d["name"]: [*d["asked_by"], *field_names(d["filters"])] for d in datasets}
    assert_kept("job", keys)
    assert_kept("record", {d["name"]: field_names(d["fields"]) for d in datasets})


def json_keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, prefix)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield prefix + key
            yield from json_keys(inner, f"{prefix}{key}.")


def test_json_keys(site, cli):
    def keys(*line):
        return set(json_keys(json.loads(cli(*line, "--json").stdout)))

    site.configure(job(points=["P1"], end="2024-01-10")).harvest()
    site.sim.settings.revision, site.sim.settings.refused_keys = 1, {"BAD1": "3006"}
    site.configure(job(points=["P1", "BAD1"]))
    printed = {name: keys(name, site.config) for name in ("plan", "doctor")}
    printed["run"] = keys("run", site.config, "--refresh")
    (site.store / "medida_final" / "stray.ndjson").write_text("{}\n")
    printed |= {name: keys(name, site.store) for name in ("status", "gaps", "revisions", "verify")}
    assert_kept("json", printed | {"init": keys("init", "new.toml"), "datasets": keys("datasets")})


def test_metrics_and_their_labels():
    collectors = Metrics(Clock()).registry._names_to_collectors
    ours = {name: each for name, each in collectors.items() if name.startswith("harvester_")}
    assert_kept("metric", {name: each._labelnames for name, each in ours.items()})


def parameters(function):
    for number, each in enumerate(inspect.signature(function).parameters.values(), 1):
        place = "" if each.kind is each.KEYWORD_ONLY else f"{number}."
        yield place + each.name + "!" * (each.default is each.empty)


def members(thing):
    if inspect.isfunction(thing):
        return parameters(thing)
    if issubclass(thing, Exception):
        return [base.__name__ for base in thing.__mro__[1:-2]]
    return [name for name in {*vars(thing), *inspect.get_annotations(thing)} if name[0] != "_"]


def test_python_names():
    public = [*(getattr(harvester, name) for name in harvester.__all__), Settings, Simulator]
    assert_kept("python", {thing.__name__: members(thing) for thing in public})
