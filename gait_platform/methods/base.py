"""What every method provides. An analysis is a method with the settings from study.yaml."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from gait_platform.errors import TrainingError, count, suggest
from gait_platform.estimators.registered import Familiarity, RegisteredModel
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.audit import Audit, audit_design
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.table import FeatureTable, Preset
from gait_platform.readers.spec import Settings
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType, as_flag, as_number
from gait_platform.study.trial import TRIAL_KEY

# Column names are read in lower case, so the names that refer to them are too.
Label = Annotated[
    str,
    BeforeValidator(lambda name: " ".join(name.lower().split()) if isinstance(name, str) else name),
]
_UNIT_OF_SUFFIX = {"kg": "kg", "lb": "lb", "lbs": "lb", "deg": "deg", "pct": "%"}


class Analysis(Settings):
    """Raise `VERSION` with any change to training or scoring, so that stored results are redone."""

    TITLE: ClassVar[str]
    PAPER: ClassVar[str]
    IS_PERSONAL: ClassVar[bool] = False  # compares each person with their own baseline
    VERSION: ClassVar[int] = 2
    FEATURES: ClassVar[FeatureTable]
    # Each setting that names a label, with the label's type. The trials get a column of that name.
    ROLES: ClassVar[dict[str, LabelType]]
    TYPICAL_COLUMNS: ClassVar[list[str]]  # by which unfamiliar input is told
    SCORING_SETTINGS: ClassVar[set[str]] = set()  # changing these trains nothing
    SCORED_TABLE: ClassVar[int] = -1  # of its `feature_tables`, the one with scored rows
    FEWEST_ROWS: ClassVar[int] = 1  # of its feature table, for a trial to be usable
    TRIAL_NEEDS: ClassVar[str]  # the same in words

    method: str
    preset: Preset = "default"

    @property
    def code_version(self) -> str:
        return str(self.VERSION)

    @property
    def features(self) -> FeatureTable:
        return self.FEATURES.with_preset(self.preset)

    @property
    def feature_tables(self) -> list[FeatureTable]:
        """Its model takes their rows, one table below the other. The last says what it needs."""
        return [self.features]

    @property
    def evaluation_table(self) -> FeatureTable | None:
        """Features of the training trials that only its evaluation takes."""
        return None

    @property
    def trial_needs(self) -> str:
        return self.TRIAL_NEEDS

    @property
    def feature_needs(self) -> str:
        return self.feature_tables[-1].needs

    def tables_of(self, card: Mapping[str, Any]) -> list[FeatureTable]:
        """Those that a stored version was trained on, whatever the settings are now."""
        trained = self.model_copy(update={"preset": card["settings"]["preset"]})
        return trained.feature_tables[: 1 + len(card.get("more_features", []))]

    @property
    def needs_walking(self) -> bool:
        """Whether it leaves out the rows of its feature table that are not marked as walking."""
        return self.preset == "default"

    @property
    def extra_training_studies(self) -> tuple[str, ...]:
        """Those whose trials it may also train on."""
        return ()

    @property
    def upstream_model(self) -> str | None:
        """The study's analysis whose champion it builds on."""
        return None

    def resolve_dependencies(self, analyses: Mapping[str, "Analysis"]) -> Self:
        """With the settings that depend on the study's other analyses. Raises GaitError."""
        return self

    @property
    def task_signature(self) -> str:
        """Two models can be compared only if this is the same for both."""
        asked = [getattr(self, role) for role in ("target", "level") if role in self.ROLES]
        return repr([self.method, self.FEATURES.version, *asked])

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        """The trials that training and its evaluation may use. The champion scores the others."""
        return trials["target"].notna()

    @abstractmethod
    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        """Raises TrainingError if the data are too few, saying how much is needed."""

    def findings(self, scored: Scored) -> Tables:
        """One subject's rows of `alerts`, `daily_exposure` and the like."""
        return {}

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        """Which findings the champion with this evaluation cannot give, and why."""
        yield from ()

    def without_reference(self, estimator: RowEstimator) -> list[str]:
        """The warnings for scoring new files with no reference stance."""
        return []

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        raise NotImplementedError

    @abstractmethod
    def report(self, outcome: Outcome) -> Report: ...

    def train(self, data: Dataset, map_folds: FoldMap = map) -> tuple[RegisteredModel, Evaluation]:
        if data.trials.empty:
            raise TrainingError(f"no trial has {self._what_trains()}. Fill that in, in trials.csv.")
        if data.rows.empty:
            table = self.feature_tables[-1]
            raise TrainingError(
                f"the {count(len(data.trials), 'trial')} with {self._what_trains()} gave no "
                f"{table.name}. They need {table.needs}."
            )
        estimator, evaluation = self.fit(data, map_folds)
        return RegisteredModel(estimator, self.familiarity(data.rows)), evaluation

    def familiarity(self, rows: pd.DataFrame) -> Familiarity | None:
        """None if its estimator gives `is_unfamiliar` itself."""
        return Familiarity(self.TYPICAL_COLUMNS).fit(rows)

    def usable_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those that training can learn from."""
        rows = rows[rows["is_walking"].to_numpy(bool)] if self.needs_walking else rows
        return rows[rows.groupby(TRIAL_KEY)["start_s"].transform("size") >= self.FEWEST_ROWS]

    def design(self, trials: pd.DataFrame) -> Relabellings:
        """How the permutation test exchanges the labels of these usable, labelled trials."""
        return Relabellings(trials)

    def audit(self, data: Dataset) -> Audit:
        """Of the training trials, which also say whether each `is_read` and `has_walking`, and
        give their `order` in time."""
        usable = (
            self.usable_rows(data.rows) if len(data.rows) else data.trials[:0].assign(stride_s=0)
        )
        trials = data.trials.merge(
            usable.groupby(TRIAL_KEY, as_index=False)["stride_s"].median(), "left", indicator=True
        )
        is_usable = trials.pop("_merge") == "both"
        has_baseline = is_usable & trials.get("is_baseline", False)
        lacks_baseline = self.IS_PERSONAL & ~has_baseline.groupby(trials["subject"]).transform(
            "any"
        )
        causes = {
            "their person has no usable baseline.": is_usable & lacks_baseline,
            "": is_usable,
            "a recording was refused.": ~trials["is_read"],
            "no walking was found.": ~trials["has_walking"],
        }
        short = f"too short, or without a sensor. Each needs {self.trial_needs}."
        problems = pd.Series(np.select(list(causes.values()), list(causes), short), trials.index)
        return audit_design(
            trials.assign(problem=problems.where(problems != "")),
            self._labels().get("target"),
            self.design,
        )

    def check(self, study: Study, place: str) -> Iterator[str]:
        """The mistakes in the labels that the settings name."""
        for role, wanted in self._labels().items():
            if not (name := study.label_named(wanted)):
                fix = suggest(wanted, study.label_names)
                yield f"{place}.{role}: trials.csv has no label '{wanted}'. {fix}"
                continue
            spellings: dict[str, str] = {}
            for trial in study.trials:
                value = study.labels_of(trial).get(name)
                if value is not None and (mistake := _mistake(value, self.ROLES[role], spellings)):
                    yield f"{trial.origin}: `{name}` is '{value}'{mistake}"

    def trial_table(self, study: Study) -> pd.DataFrame:
        """The trials' keys, and their labels by role. A role that no label fills is empty, and so
        are those of an excluded trial."""
        labels = [{} if study.config.is_excluded(t) else study.labels_of(t) for t in study.trials]
        table = pd.DataFrame(
            [(study.name, *trial.key) for trial in study.trials], columns=TRIAL_KEY, dtype=str
        )
        for role, kind in self.ROLES.items():
            name = (study.label_named(wanted) if (wanted := self._labels().get(role)) else "") or ""
            cells = [row.get(name) for row in labels]
            if kind == "flag":
                table[f"is_{role}"] = np.array([bool(as_flag(cell or "")) for cell in cells], bool)
            elif kind == "number":
                table[role] = np.array([as_number(cell or "") for cell in cells], float)
            else:
                table[role] = pd.Series(cells, dtype="str")
        table["body_mass_kg"] = np.array(
            [as_number(row.get("body_mass_kg", "")) for row in labels], float
        )
        return table

    def _labels(self) -> dict[str, str]:
        return {role: name for role in self.ROLES if (name := getattr(self, role))}

    def _what_trains(self) -> str:
        names = [f"`{name}`" for role, name in self._labels().items() if role != "level"]
        return " or ".join(names) or "a recording"


def _mistake(value: str, kind: LabelType, spellings: dict[str, str]) -> str | None:
    """The end of the message about a wrong label. `spellings` gathers those seen so far."""
    if kind == "number" and as_number(value) is None:
        return ". Give a number with no unit, or leave it empty."
    if kind == "flag" and as_flag(value) is None:
        return ". Write yes or no."
    if kind == "text" and (usual := spellings.setdefault(value.lower(), value)) != value:
        return f" here and '{usual}' elsewhere. Spell it one way."
    return None


def unit_of(target: str | None, stated: str | None) -> str:
    suffix = (target or "").replace("(", "_").strip(")").replace(" ", "_").rsplit("_", 1)[-1]
    return _UNIT_OF_SUFFIX.get((stated or suffix).lower(), stated or "")


def with_first_day_as_baseline(trials: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Without a baseline label: each person's first day, unless the target says otherwise."""
    is_excluded = np.array([study.config.is_excluded(trial) for trial in study.trials], bool)
    dated = trials["day"].where((trials["day"] != "") & ~is_excluded)
    is_first = dated == dated.groupby(trials["subject"]).transform("min")
    return trials.assign(is_baseline=is_first & (trials["target"].fillna(0) == 0))
