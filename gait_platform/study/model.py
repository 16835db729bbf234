"""A study and its trials."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gait_platform.study.config import StudyConfig
from gait_platform.study.labels import LabelType, label_type

TRIAL_KEY = ["study", "subject", "day", "trial"]


@dataclass(frozen=True)
class Trial:
    """`day` is an ISO date, or empty until the files' clock supplies it.

    `start_s` and `end_s` count from where the trial's files begin. `origin` is the place in the
    study's files that lists the trial, for messages, and `row` its row in trials.csv.
    """

    subject: str
    day: str
    name: str
    files: dict[str, str]
    start_s: float = 0.0
    end_s: float | None = None
    is_reference: bool = False
    labels: dict[str, str] = field(default_factory=dict)
    origin: str = ""
    row: int | None = field(default=None, compare=False, repr=False)

    @property
    def key(self) -> tuple[str, str, str]:
        return self.subject, self.day, self.name


@dataclass(frozen=True)
class Study:
    """`subjects` holds each subject's labels; `warnings` tells of what was passed over.

    `listed` names the files that trials.csv gives. The others were discovered.
    """

    folder: Path
    config: StudyConfig
    trials: list[Trial]
    label_names: list[str]
    subjects: dict[str, dict[str, str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    listed: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return self.config.name

    def labels_of(self, trial: Trial) -> dict[str, str]:
        """The trial's own labels, and those of its subject."""
        return self.subjects.get(trial.subject, {}) | trial.labels

    @cached_property
    def label_types(self) -> dict[str, LabelType]:
        rows = [self.labels_of(trial) for trial in self.trials]
        return {
            name: label_type(row[name] for row in rows if name in row) for name in self.label_names
        }
