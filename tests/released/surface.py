"""What programs may rely on, as a flat mapping from each name to what it promises."""

import importlib
import inspect
import io
import json
import pkgutil
import sys
from dataclasses import fields, is_dataclass
from typing import get_args

import pandas as pd
import pytest
from pydantic import BaseModel
from typer.main import get_command

import gait_platform
from gait_platform.cli import app
from gait_platform.store import open_warehouse
from gait_platform.store.settings import HomeSettings
from gait_platform.study.config import StudyConfig
from tests.homes import gait
from tests.methods.running import ALL_METHODS

# Of an estimator, only these are public. The others serve the protocols.
_ESTIMATOR_METHODS = (
    *("fit", "predict", "predict_frames", "predict_trials"),
    *("predict_by_factors", "decision_function", "log_likelihoods", "rules"),
)


# Their keys are kinds of alert or predicted classes, and no part of the format.
KEYED_BY_RESULTS = ("/alerts", "/minutes_by_level", "/minutes_by_mode")


def surface(home):
    return dict([*_python_names(), *_commands(), *_keys(), *_columns(home)])


def json_keys(site):
    """From a home made by `record`. A key that users choose is given as it is in that home."""
    file = site.path / "studies/sim_load/s01/2025-01-07_shift.csv"
    answers = {
        "run": site.gait("run", "--json").json,
        "inspect": gait("inspect", site.path / "expected/export.csv", "--json").json,
    }
    for name, model in {"load": "sim_load/load", "carrying": "sim_carrying/carrying"}.items():
        files = json.loads(max((site.path / "expected" / model).glob("*/files.json")).read_text())
        worn = [f"{sensor}={site.path / own}" for sensor, own in files.items()]
        answers[f"predict {name}"] = site.gait("predict", model, *worn, "--json").json
    samples = pd.read_csv(file).rename(columns=lambda name: name.replace("_", ".", 1))
    text = samples.assign(time_s=samples.index / 25.6).to_csv(index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        answers["stream"] = json.loads(site.gait("stream", "sim_load/load").out.splitlines()[0])
    return {f"json {name}": sorted(set(_paths(answer))) for name, answer in answers.items()}


def _paths(value, above=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, above)
    elif isinstance(value, dict) and not above.endswith(KEYED_BY_RESULTS):
        for key, item in value.items():
            yield f"{above}/{key}"
            yield from _paths(item, f"{above}/{key}")


def _python_names():
    for found in pkgutil.iter_modules(gait_platform.__path__):
        if found.name.startswith("_"):
            continue
        module = importlib.import_module(f"gait_platform.{found.name}")
        for name in getattr(module, "__all__", ()):
            member, place = getattr(module, name), f"python {found.name}.{name}"
            yield place, _parameters(member)
            if isinstance(member, type) and not issubclass(member, Exception):
                yield from _members(place, member)


def _members(place, cls):
    names = [name for name in dir(cls) if not name.startswith("_")]
    if hasattr(cls, "get_params"):
        names = [name for name in names if name in _ESTIMATOR_METHODS]
    for name in sorted({*names, *(f.name for f in (fields(cls) if is_dataclass(cls) else ()))}):
        yield f"{place}.{name}", _parameters(getattr(cls, name, None))


def _parameters(member):
    """Each as its name, its kind, and its default or None."""
    if not callable(member):
        return []
    try:
        parameters = inspect.signature(member).parameters.values()
    except ValueError:  # an error class with no initialiser of its own
        return []
    return [[p.name, p.kind.name, _default(p.default)] for p in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return None
    return repr(value) if isinstance(value, str | int | float | None) else "..."


def _commands():
    root = get_command(app)
    for name, command in {"": root, **root.commands}.items():
        place = f"command gait {name}".strip()
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield place, [[p.nargs, p.required] for p in arguments]
        for option in (p for p in command.params if p not in arguments):
            for flag in option.opts:
                yield f"{place} {flag}", [option.is_flag, option.multiple, _default(option.default)]


def _keys():
    models = {"study.yaml": StudyConfig, "settings.yaml": HomeSettings} | ALL_METHODS
    for name, model in models.items():
        yield from _fields(f"key {name}", model)


def _fields(place, model):
    for name, field in model.model_fields.items():
        yield f"{place}.{name}", [None if field.is_required() else _default(field.default)]
        for inner in _models_in(field.annotation):
            yield from _fields(f"{place}.{name}", inner)


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _columns(home):
    query = """
        SELECT table_name, list([column_name, data_type] ORDER BY column_index)
        FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main' GROUP BY 1 ORDER BY 1"""
    with open_warehouse(home.path) as connection:
        for table, columns in connection.execute(query).fetchall():
            yield f"table {table}", columns
