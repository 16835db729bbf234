"""The interface of every method, built in or from a plugin.

An analysis is a method together with its settings from study.yaml.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from gait_platform.errors import TrainingError, count
from gait_platform.estimators.registered import Familiarity, RegisteredModel
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.table import OUTCOME_TABLES, FeatureTable, Preset, feature_tables
from gait_platform.methods.labels import Roles, label_table, with_first_day_as_baseline
from gait_platform.readers.spec import Settings
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True)
class Requirements:
    """The data that an analysis needs.

    Attributes
    ----------
    tables
        The feature tables that its model takes. A trial has features if it has rows in the last.
    description
        The sensors and the amount of walking that a trial needs, in words.
    range_columns
        The columns used to flag out-of-distribution input as `is_unfamiliar`. Empty if the
        estimator sets that flag itself.
    min_rows
        The number of rows that a trial needs to be used in training.
    is_walking_only
        Whether training leaves out the rows that are not marked as walking.
    evaluation_tables
        Further tables that the evaluation uses. They are computed only for the training trials.
    extra_training_studies
        Other studies whose trials it also trains on.
    upstream_model
        The name of the study's analysis whose champion it builds on.
    """

    tables: Sequence[FeatureTable]
    description: str
    range_columns: Sequence[str]
    min_rows: int = 1
    is_walking_only: bool = False
    evaluation_tables: Sequence[FeatureTable] = ()
    extra_training_studies: tuple[str, ...] = ()
    upstream_model: str | None = None

    @property
    def is_daily(self) -> bool:
        """Whether the tables are gait outcomes. Such a model scores no single trials: its
        `findings` get all of a person's days together."""
        return self.tables[-1] in OUTCOME_TABLES


class Analysis(Settings):
    """A method implements `requirements`, `fit` and `report`. Its fields are keys in study.yaml.

    Attributes
    ----------
    TITLE, PAPER
        The heading of its report, and the paper that it follows.
    PURPOSE
        What it predicts or monitors, in a sentence that opens the report. A setting's name in
        braces is replaced by its value.
    QUANTITY
        The name and unit of the `value` in its predictions, for the axis of a plot. It may name
        settings too.
    VERSION
        Raise it with any change to training or scoring, so that stored results are computed again.
    FEATURES
        Its main feature table.
    ROLES
        Each setting that names a label, with the label's type: `target`, `baseline`, or the load's
        `level`, such as light or heavy.
    SCORING_SETTINGS
        The settings that affect only findings, so that changing them needs no retraining.
    IS_PERSONAL
        Whether it compares each person with their own baseline. Its target label is then used to
        test the model, and never to train it.
    """

    TITLE: ClassVar[str]
    PAPER: ClassVar[str]
    PURPOSE: ClassVar[str] = "The label {target}, from the sensors' signals."
    QUANTITY: ClassVar[str] = "estimated {target}"
    VERSION: ClassVar[int]
    FEATURES: ClassVar[FeatureTable]
    ROLES: ClassVar[dict[str, LabelType]]
    SCORING_SETTINGS: ClassVar[set[str]] = set()
    IS_PERSONAL: ClassVar[bool] = False

    method: str
    preset: Preset = "default"

    @property
    @abstractmethod
    def requirements(self) -> Requirements: ...

    @abstractmethod
    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        """Cross-validates and fits the model. Raises TrainingError if there are too few data."""

    @abstractmethod
    def report(self, outcome: Outcome) -> Report: ...

    def findings(self, scored: Scored) -> Tables:
        """Gives one subject's rows of `alerts`, `daily_exposure` and similar tables."""
        return {}

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        """Explains which findings a champion with this evaluation cannot give."""
        yield from ()

    def design(self, trials: pd.DataFrame) -> Relabellings:
        """Says how the permutation test may exchange the labels of these trials."""
        return Relabellings(trials)

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        """Marks the trials for training and evaluation. The model in use scores the others."""
        return trials["target"].notna() | trials.get("is_baseline", False)

    def usable_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Selects the feature rows that training can learn from."""
        needs = self.requirements
        rows = rows[rows["is_walking"].to_numpy(bool)] if needs.is_walking_only else rows
        return rows[rows.groupby(TRIAL_KEY)["start_s"].transform("size") >= needs.min_rows]

    def trial_table(self, study: Study) -> pd.DataFrame:
        """Gives the trials' keys, and their labels by role."""
        trials = label_table(study, self.roles)
        if self.IS_PERSONAL and not self.roles["baseline"][0]:
            return with_first_day_as_baseline(trials, study)
        return trials

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        """Describes the study that `gait simulate` writes for a built-in method."""
        raise NotImplementedError

    @property
    def purpose(self) -> str:
        return self.PURPOSE.format_map(vars(self))

    @property
    def quantity(self) -> str:
        return self.QUANTITY.format_map(vars(self))

    @property
    def roles(self) -> Roles:
        return {role: (getattr(self, role), kind) for role, kind in self.ROLES.items()}

    @property
    def features(self) -> FeatureTable:
        return self.FEATURES.with_preset(self.preset)

    @property
    def code_version(self) -> str:
        return str(self.VERSION)

    @property
    def task_signature(self) -> str:
        """Two models can be compared only if this is the same for both."""
        roles = () if self.IS_PERSONAL else ("target", "level")
        labels = [getattr(self, role) for role in roles if role in self.ROLES]
        return repr([self.method, self.FEATURES.version, *labels])

    def tables_of(self, card: Mapping[str, Any]) -> Sequence[FeatureTable]:
        """Gives the tables that a stored version was trained on, whatever the settings are now."""
        installed = {table.name: table for table in (*feature_tables().values(), *OUTCOME_TABLES)}
        # A model card of storage format 1 does not name its table.
        names = [card.get("features", self.features.name), *card.get("more_features", [])]
        preset = card["settings"]["preset"]
        return [installed[name.removesuffix(f"_{preset}")].with_preset(preset) for name in names]

    def train(self, data: Dataset, map_folds: FoldMap = map) -> tuple[RegisteredModel, Evaluation]:
        """Calls `fit`, and wraps the estimator as the model that is registered."""
        needs = self.requirements
        names = [
            f"`{name}`"
            for role, (name, _) in self.roles.items()
            if name and role in ("target", "baseline")
        ]
        labelled = " or ".join(names) or "a recording"
        if data.trials.empty:
            raise TrainingError(f"no trial has {labelled}. Add that to trials.csv.")
        if data.rows.empty:
            raise TrainingError(
                f"the {count(len(data.trials), 'trial')} with {labelled} gave no "
                f"{needs.tables[-1].name}. They need {needs.tables[-1].needs}."
            )
        estimator, evaluation = self.fit(data, Harness(map_folds, order=data.order))
        columns = needs.range_columns
        familiarity = Familiarity(columns).fit(data.rows) if columns else None
        return RegisteredModel(estimator, familiarity), evaluation
