"""A study and its trials."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig
from gait_platform.study.labels import LabelType, joined_words, label_type

TRIAL_KEY = ["study", "subject", "day", "trial"]


@dataclass(frozen=True)
class Trial:
    """One recording session of one subject: a row of trials.csv, or files that were discovered.

    It names the files and holds no samples. `load_study` makes these.

    Attributes
    ----------
    subject : str
        The person, as the study names them.
    day : str
        An ISO date, or empty where the files' clock has to supply it.
    name : str
        The trial's name, unique within its subject and day.
    files : dict of str to str
        For each sensor that was worn, its file's or folder's path from the study's folder, or
        several paths joined with `+`.
    start_s : float
        Where the trial starts, in seconds from where its files begin.
    end_s : float or None
        Where it ends, on the same clock; None for the end of the files.
    is_reference : bool
        Whether it is the day's quiet stance, which levels the trunk sensors.
    labels : dict of str to str
        Its non-empty labels, as text. `Study.labels_of` adds those of the subject.
    origin : str
        The place in the study's files that lists the trial, for messages.
    row : int or None
        Its position among the data rows of trials.csv, from 0; None if it has no row.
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
        """(subject, day, name), which identifies the trial within its study."""
        return self.subject, self.day, self.name


@dataclass(frozen=True)
class Study:
    """A validated study folder: its settings, trials and labels. `load_study` makes one.

    Attributes
    ----------
    folder : Path
        The folder, from which the trials' paths start.
    config : StudyConfig
        The contents of study.yaml, such as `sensors`, `analyses` and `timezone`.
    trials : list of Trial
        Sorted by subject, day and name.
    label_names : list of str
        The label columns of trials.csv, then those of subjects.csv.
    subjects : dict of str to dict
        The non-empty labels of each subject in subjects.csv, as text.
    warnings : list of str
        Problems that did not prevent loading, such as a subject with no row in subjects.csv.
    listed : frozenset of str
        The files that trials.csv names. Any others were discovered.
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
        """The study's `name` in study.yaml."""
        return self.config.name

    def label_named(self, name: str) -> str | None:
        """Find the label that answers to a name, whatever its spaces and brackets.

        Parameters
        ----------
        name : str
            Such as `load_kg`, for a column that is headed `Load (kg)`.

        Returns
        -------
        str or None
            Its entry in `label_names`; None if there is none, or no single one.
        """
        alike = [known for known in self.label_names if joined_words(known) == joined_words(name)]
        return name if name in alike else alike[0] if len(alike) == 1 else None

    def labels_of(self, trial: Trial) -> dict[str, str]:
        """Collect the labels of a trial and of its subject.

        Parameters
        ----------
        trial : Trial
            One of `trials`.

        Returns
        -------
        dict of str to str
            The non-empty labels, as text. Where both have a label, the trial's value wins.
        """
        return self.subjects.get(trial.subject, {}) | trial.labels

    @cached_property
    def bodies(self) -> dict[str, Body]:
        """The `height_m` and `sensor_height_m` of each subject with a trial; None if unknown."""
        names = dict.fromkeys(trial.subject for trial in self.trials)
        return {name: Body.of(self.subjects.get(name, {})) for name in names}

    @cached_property
    def label_types(self) -> dict[str, LabelType]:
        """Each label's type, judged over all trials: 'number', 'flag' (yes or no) or 'text'."""
        rows = [self.labels_of(trial) for trial in self.trials]
        return {
            name: label_type(row[name] for row in rows if name in row) for name in self.label_names
        }
