"""A validated study."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gait_platform.study.body import Body, measurement_named
from gait_platform.study.config import StudyConfig
from gait_platform.study.labels import LabelType, joined_words, label_type, with_one_spelling
from gait_platform.study.trial import Trial

MAX_GROUPS = 6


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
        """Find a label by name, ignoring letter case, spaces and brackets.

        Parameters
        ----------
        name : str
            Such as `load_kg`, for a column that is headed `Load (kg)`.

        Returns
        -------
        str or None
            Its entry in `label_names`; None if no label matches, or if several do.
        """
        matches = [known for known in self.label_names if joined_words(known) == joined_words(name)]
        return name if name in matches else matches[0] if len(matches) == 1 else None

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

    @cached_property
    def subject_labels(self) -> dict[str, dict[str, str]]:
        """The labels that describe a person, each with its non-empty values by subject.

        These are the labels of subjects.csv, and any that are the same in all of each person's
        trials. Reference stances are not counted.
        """
        walks, found = [trial for trial in self.trials if not trial.is_reference], {}
        for name in self.label_names:
            cells = {(t.subject, self.labels_of(t).get(name, "")) for t in walks}
            listed = {s: self.subjects.get(s, {}).get(name, "") for s in self.bodies}
            values = listed | dict(cells) if len(dict(cells)) == len(cells) else listed
            if given := {subject: value for subject, value in values.items() if value}:
                found[name] = with_one_spelling(given)
        return found

    @cached_property
    def compared_labels(self) -> list[str]:
        """The labels whose groups are compared: those in `compare`, if study.yaml has that key.

        By default, they are the `subject_labels` with 2 to 6 values. Body measurements are left
        out, and so are numbers that no two people share, such as the ages in a small study.
        """
        if self.config.compare is not None:
            return list(dict.fromkeys(filter(None, map(self.label_named, self.config.compare))))
        return [
            name
            for name, values in self.subject_labels.items()
            if 2 <= (groups := len(set(values.values()))) <= MAX_GROUPS
            and not measurement_named(name)
            and (self.label_types[name] != "number" or groups < len(values))
        ]
