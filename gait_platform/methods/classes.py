"""The base class for the methods that classify strides."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import pandas as pd
from pydantic import BeforeValidator

from gait_platform.errors import TrainingError, count
from gait_platform.evaluation.results import Dataset, Evaluation, Scored, Tables
from gait_platform.methods import carries, exposure
from gait_platform.methods.base import Analysis
from gait_platform.methods.labels import Label
from gait_platform.study.labels import LabelType
from gait_platform.study.trial import TRIAL_KEY

MIN_STRIDES = 3  # in a trial
_MIN_TRIALS_PER_CLASS = 3


def _class_name(value: object) -> object:
    """Restores a class name, such as no or 0, that YAML parsed as a boolean or a number."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, int) else value


def _trained_classes(evaluation: Evaluation) -> set[str]:
    tables = (table for name, table in evaluation.details.items() if name.startswith("confusion"))
    return {name.lower() for table in tables for name in table["target"]}


class StrideClassification(Analysis):
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "text"}
    SCORING_SETTINGS: ClassVar[set[str]] = {"unloaded"}
    VERSION: ClassVar[int] = 3
    COUNTS_RUNNING: ClassVar[bool] = False  # whether the minutes of each class include running

    target: Label
    unloaded: Annotated[str, BeforeValidator(_class_name)] = "none"

    def findings(self, scored: Scored) -> Tables:
        frames, unloaded = exposure.with_seconds(scored.frames, scored.bouts), self.unloaded.lower()
        # The classes may be unrelated to load, such as surfaces, unless one of them means unloaded.
        found = {}
        if scored.evaluation and unloaded in _trained_classes(scored.evaluation):
            frames = frames.assign(loaded=frames["label"].astype(str).str.lower() != unloaded)
            found["carries"] = carries.of_classes(exposure.familiar(frames))
        days = exposure.per_day(frames, scored.bouts, scored.trials, "", self.COUNTS_RUNNING)
        return found | {
            "daily_exposure": exposure.with_carries(days, found.get("carries"), scored.trials)
        }

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        is_about_loads = not self.COUNTS_RUNNING or "unloaded" in self.model_fields_set
        if is_about_loads and self.unloaded.lower() not in _trained_classes(evaluation):
            yield (
                f"Minutes loaded are not given, as no walk of the class '{self.unloaded}' was "
                "trained on. If a class means no load, name it under `unloaded`."
            )

    def labelled_strides(self, data: Dataset, notes: list[str]) -> pd.DataFrame:
        """Returns the training rows, and adds a note for each class with too few trials."""
        rows = self.usable_rows(data.rows)
        counts = rows.drop_duplicates(TRIAL_KEY)["target"].value_counts().sort_index()
        if len(counts) < 2:
            raise TrainingError(
                f"`{self.target}` has {count(len(counts), 'value')} among the trials with at "
                f"least {MIN_STRIDES} strides. Label walks of at least two classes."
            )
        for name in sorted(set(data.trials["target"]) - set(counts.index)):
            notes.append(
                f"No trial of the class '{name}' has {MIN_STRIDES} strides, so it is never "
                "predicted. Check that its recordings hold walking."
            )
        for name, trials in counts[counts < _MIN_TRIALS_PER_CLASS].items():
            consequence = (
                "it cannot be recognised when that trial is held out"
                if trials == 1
                else "its figures are unreliable"
            )
            notes.append(
                f"The class '{name}' has only {count(trials, 'trial')}, so {consequence}. "
                f"Record at least {_MIN_TRIALS_PER_CLASS}."
            )
        return rows.reset_index(drop=True)
