"""One trial of a study."""

from dataclasses import dataclass, field

import pandas as pd

TRIAL_KEY = ["study", "subject", "day", "trial"]
# The type of a text column. It is "str" in pandas 3, but in pandas 2 that turns a null into text.
TEXT = pd.StringDtype(na_value=float("nan"))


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
        Whether it is the day's quiet-standing trial, used to correct the trunk sensors' tilt.
    labels : dict of str to str
        Its non-empty labels, as text. `Study.labels_of` adds those of the subject.
    origin : str
        The place in the study's files that lists the trial, for messages.
    row : int or None
        Its position among the data rows of trials.csv, from 0; None if it has no row.
    is_dated_by_clock : bool
        Whether its `day` came from its files' clock. It may then be one day's part of a recording.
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
    is_dated_by_clock: bool = field(default=False, compare=False, repr=False)

    @property
    def key(self) -> tuple[str, str, str]:
        """(subject, day, name), which identifies the trial within its study."""
        return self.subject, self.day, self.name
