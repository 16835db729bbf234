"""Saves and loads a trained model as a folder that MLflow can serve."""

import json
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import yaml

from gait_platform.errors import GaitError, TrainingError
from gait_platform.estimators.registered import RegisteredModel
from gait_platform.store.files import write_text
from gait_platform.store.wheels import add_wheels
from gait_platform.study.trial import TRIAL_KEY

if TYPE_CHECKING:
    from mlflow.models import ModelSignature
    from mlflow.types import Schema

_LIBRARIES = ("numpy", "pandas", "scikit-learn", "scipy", "skops")
_EXAMPLE_ROWS = 10


def save_model(
    folder: Path, model: RegisteredModel, card: dict[str, Any], rows: pd.DataFrame
) -> None:
    """Saves a model. `rows` are the feature rows that it was trained on, without labels."""
    from mlflow import sklearn

    method, example = card["settings"]["method"], _example(rows)
    wheels = add_wheels(folder.parent, method)
    sklearn.save_model(
        model,
        str(folder),
        serialization_format="skops",
        skops_trusted_types=trusted_types(model),
        signature=_signature(model, example),
        input_example=example,
        # Listed explicitly, since inferring them takes a hundred times as long as saving.
        pip_requirements=[*wheels, *(f"{name}=={metadata.version(name)}" for name in _LIBRARIES)],
    )
    (folder.parent / "wheels").rename(folder / "wheels")  # MLflow wants an empty folder
    (folder / "card.json").write_text(json.dumps(card, indent=1))


@lru_cache(8)
def load_model(folder: Path) -> RegisteredModel:
    """Loads a model without MLflow, which would take each worker seconds to import."""
    from skops import io

    flavour = yaml.safe_load((folder / "MLmodel").read_bytes())["flavors"]["sklearn"]
    try:
        return io.load(folder / "model.skops", flavour["skops_trusted_types"])
    except (ImportError, AttributeError) as error:
        raise GaitError(
            f"the model in {folder} needs code that is not installed ({error}). Install the "
            f"version of the plugin that is in {folder / 'wheels'}, or train the model anew."
        ) from None


def trusted_types(model: object) -> list[str]:
    """Returns the types that skops must trust to load the model. Raises TrainingError if the model
    cannot be saved and loaded again."""
    from skops import io

    try:
        stored = io.dumps(model)
        io.loads(stored, trusted := io.get_untrusted_types(data=stored))
    except Exception as error:
        raise TrainingError(
            f"its estimator cannot be saved and loaded ({error!r}). Define each class and function "
            "that it holds at the top of a module."
        ) from None
    return trusted


def input_schema(rows: pd.DataFrame) -> "Schema":
    """Builds the input schema. Only the trial key and the times are required, since a sensor that
    is not worn leaves nulls."""
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType, Array, DataType

    def type_of(name: str, column: pd.Series) -> Any:
        if name == "day" or column.isna().all():  # a day is text in JSON, and a date in DuckDB
            return AnyType()
        column = column.dropna().infer_objects()
        if pd.api.types.is_list_like(column.iloc[0]):
            return Array(DataType.double)
        if column.dtype.kind == "f" and name not in required and (column % 1 == 0).all():
            return AnyType()  # possibly a count, which is a float only beside missing values
        return {"f": "double", "b": "boolean", "i": "long"}.get(column.dtype.kind, "string")

    required = (*TRIAL_KEY, "start_s", "end_s")
    return Schema([ColSpec(type_of(n, c), str(n), n in required) for n, c in rows.items()])


def replace_index_requirement(folder: Path) -> None:
    """Replaces a format 1 model's requirement on gait-platform with a bundled wheel."""
    for path in (folder / "requirements.txt", folder / "conda.yaml"):
        if path.exists() and (pin := "gait-platform==0.1.0") in (text := path.read_text()):
            write_text(path, text.replace(pin, add_wheels(folder)[0]))


def _example(rows: pd.DataFrame) -> pd.DataFrame:
    """Returns the last rows of one trial, with its subject, day and name anonymised."""
    trial = rows[(rows[TRIAL_KEY] == rows[TRIAL_KEY].iloc[-1]).all(axis=1)]
    example = trial[-_EXAMPLE_ROWS:].assign(subject="example", day="2000-01-01", trial="example")
    return example.map(lambda cell: cell.tolist() if isinstance(cell, np.ndarray) else cell)


def _signature(model: RegisteredModel, example: pd.DataFrame) -> "ModelSignature":
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema

    is_class = "label" in model.predict_frames(example)
    output = ColSpec("string" if is_class else "double", "label" if is_class else "value", False)
    return ModelSignature(input_schema(example), Schema([output]))
