"""The errors a user can cause and fix. Each message names the place, the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["GaitError", "RecordingError", "StudyError", "TrainingError"]


class GaitError(Exception):
    """Base class of the errors that a user can fix.

    The message names the place, the cause and the fix. The command line prints it without a
    traceback. Catching this class also catches `StudyError`, `RecordingError` and `TrainingError`.
    """


class StudyError(GaitError):
    """Mistakes in a study's description: study.yaml, trials.csv or subjects.csv.

    Parameters
    ----------
    *problems : str
        One message per mistake.

    Attributes
    ----------
    problems : tuple of str
        The messages. `str(error)` prints one per line.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RecordingError(GaitError):
    """A file or stream of samples that cannot be read reliably.

    Typical causes are an unknown format, a missing column, a unit that does not match gravity, and
    timestamps that give no usable sampling rate. The message says what to correct.
    """


class ReadError(RecordingError):
    """An I/O error. It may be temporary, so it does not mean that the recording is invalid."""


class TrainingError(GaitError):
    """An analysis that cannot be trained on the available data.

    Typical causes are too few subjects, classes or labelled trials, and trials with too little
    walking. The message says what to record or label.
    """


def suggest(word: object, choices: Iterable[str]) -> str:
    """Suggest the closest valid name for an unknown one, or else list all valid names."""
    known = list(choices)
    if nearest := get_close_matches(str(word).lower(), known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."


def count(number: int, noun: str) -> str:
    """Format a count with its noun, such as '1 trial' or '2 trials'."""
    return f"{number:,} {plural(number, noun)}"


def plural(number: int, noun: str) -> str:
    return noun if number == 1 else f"{noun}s"


def people_and_trials(people: int, trials: int) -> str:
    """Format a sample size, such as '8 people and 24 trials'."""
    return f"{people:,} {'person' if people == 1 else 'people'} and {count(trials, 'trial')}"
