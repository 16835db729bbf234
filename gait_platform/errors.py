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
    """A file or stream of samples that cannot be read with confidence.

    Typical causes are an unknown format, a missing column, a unit that gravity contradicts, and
    times that give no usable sampling rate. The message says what to correct.
    """


class ReadError(RecordingError):
    """A file whose bytes could not be had. That may pass, so it says nothing of the recording."""


class TrainingError(GaitError):
    """An analysis that cannot be trained on the available data.

    Typical causes are too few subjects, classes or labelled trials, and trials with too little
    walking. The message says what to record or label.
    """


def suggest(word: object, choices: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else all of them."""
    known = list(choices)
    if nearest := get_close_matches(str(word).lower(), known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."


def count(number: int, noun: str) -> str:
    """'1 trial', '2 trials'."""
    return f"{number:,} {plural(number, noun)}"


def plural(number: int, noun: str) -> str:
    return noun if number == 1 else f"{noun}s"


def people_and_trials(people: int, trials: int) -> str:
    """What a figure rests on: '8 people and 24 trials'."""
    return f"{people:,} {'person' if people == 1 else 'people'} and {count(trials, 'trial')}"
