"""Reads and checks the labels that an analysis names in study.yaml."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from gait_platform.errors import suggest
from gait_platform.study import Study
from gait_platform.study.labels import LabelType, as_flag, as_number
from gait_platform.study.trial import TEXT, TRIAL_KEY

# Column names are read in lower case, so the names that refer to them are too.
Label = Annotated[
    str,
    BeforeValidator(lambda name: " ".join(name.lower().split()) if isinstance(name, str) else name),
]
# For each role, such as `target`: the label that fills it, if any, and the type that it must have.
Roles = Mapping[str, tuple[str | None, LabelType]]

_UNIT_OF_SUFFIX = {"kg": "kg", "lb": "lb", "lbs": "lb", "deg": "deg", "pct": "%"}


def label_mistakes(study: Study, roles: Roles, place: str) -> Iterator[str]:
    """Yields a message for each label that is missing, and for each value of the wrong type."""
    for role, (wanted, kind) in roles.items():
        if not wanted:
            continue
        if not (name := study.label_named(wanted)):
            fix = suggest(wanted, study.label_names)
            yield f"{place}.{role}: trials.csv has no label '{wanted}'. {fix}"
            continue
        spellings: dict[str, str] = {}
        for trial in study.trials:
            value = study.labels_of(trial).get(name)
            if value is not None and (mistake := _mistake(value, kind, spellings)):
                yield f"{trial.origin}: `{name}` is '{value}'{mistake}"


def label_table(study: Study, roles: Roles) -> pd.DataFrame:
    """Gives each trial's key, its body mass, and a column for each role.

    A role that no label fills is empty, and so are all the roles of an excluded trial.
    """
    labels = [{} if study.config.is_excluded(t) else study.labels_of(t) for t in study.trials]
    table = pd.DataFrame(
        [(study.name, *trial.key) for trial in study.trials], columns=TRIAL_KEY, dtype=str
    )
    for role, (wanted, kind) in roles.items():
        name = (wanted and study.label_named(wanted)) or ""
        cells = [row.get(name) for row in labels]
        if kind == "flag":
            table[f"is_{role}"] = np.array([bool(as_flag(cell or "")) for cell in cells], bool)
        elif kind == "number":
            table[role] = np.array([as_number(cell or "") for cell in cells], float)
        else:
            table[role] = pd.Series(cells, dtype=TEXT)
    masses_kg = [as_number(row.get("body_mass_kg", "")) for row in labels]
    return table.assign(body_mass_kg=np.array(masses_kg, float))


def with_first_day_as_baseline(trials: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Marks each person's first day as their baseline, except for trials with a non-zero target."""
    is_excluded = np.array([study.config.is_excluded(trial) for trial in study.trials], bool)
    dated = trials["day"].where((trials["day"] != "") & ~is_excluded)
    is_first = dated == dated.groupby(trials["subject"]).transform("min")
    return trials.assign(is_baseline=is_first & (trials["target"].fillna(0) == 0))


def unit_of(target: str | None, stated: str | None) -> str:
    """Gives the stated unit, or else the one that the label's name ends in."""
    suffix = (target or "").replace("(", "_").strip(")").replace(" ", "_").rsplit("_", 1)[-1]
    return _UNIT_OF_SUFFIX.get((stated or suffix).lower(), stated or "")


def _mistake(value: str, kind: LabelType, spellings: dict[str, str]) -> str | None:
    """Returns the end of the error message for an invalid value, or None if it is valid.

    `spellings` records the first spelling of each text value, to detect differences in case.
    """
    if kind == "number" and as_number(value) is None:
        return ". Give a number with no unit, or leave it empty."
    if kind == "flag" and as_flag(value) is None:
        return ". Write yes or no."
    if kind == "text" and (first := spellings.setdefault(value.lower(), value)) != value:
        return f" here and '{first}' elsewhere. Spell it one way."
    return None
