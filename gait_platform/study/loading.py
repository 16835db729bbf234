"""Reads a study folder, and reports all of its mistakes together."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from gait_platform.errors import StudyError
from gait_platform.study.comparing import comparison_mistakes, comparison_warnings
from gait_platform.study.config import FILE, read_config
from gait_platform.study.discovery import with_discovered
from gait_platform.study.manifest import (
    label_columns,
    read_subjects,
    read_trials,
    with_measurements,
)
from gait_platform.study.model import Study
from gait_platform.study.sheet import Sheet, read_sheet
from gait_platform.study.trial import Trial


def load_study(folder: Path | str) -> Study:
    """Read and validate a study folder, without opening its recordings.

    Parameters
    ----------
    folder : Path or str
        Holds study.yaml, trials.csv (optional if study.yaml has `discover`) and, optionally,
        subjects.csv.

    Returns
    -------
    Study
        The settings, the listed and discovered trials, and their labels. Problems that do not
        prevent loading are in its `warnings`.

    Raises
    ------
    StudyError
        With all the mistakes found in the three files, in `problems`.

    Examples
    --------
    >>> study = load_study("studies/march")
    >>> trial = study.trials[0]
    >>> study.folder / trial.files["chest"], study.labels_of(trial)
    """
    return load_study_with(Path(folder), ())


def load_study_with(folder: Path, vanished: Sequence[str]) -> Study:
    """Load a study as if `discover` could still find the `vanished` files."""
    problems: list[str] = []
    study = load_study_as_far_as_possible(folder, problems, vanished)
    if problems or study is None:
        raise StudyError(*problems)
    return study


def load_study_as_far_as_possible(
    folder: Path, problems: list[str], vanished: Sequence[str] = ()
) -> Study | None:
    """Load a study's valid rows, and add its mistakes to `problems`."""
    try:
        config = read_config(folder)
    except StudyError as error:
        problems.extend(error.problems)
        config = None
    if not folder.is_dir():
        return None
    earlier_problems = len(problems)
    warnings: list[str] = []
    trial_sheet = _sheet(folder, "trials", problems, warnings)
    if config and not trial_sheet and not config.discover and len(problems) == earlier_problems:
        problems.append(
            f"{folder / 'trials.csv'}: there is no such file. Draft one with `gait init`."
        )
    trials = read_trials(trial_sheet, config, problems) if config and trial_sheet else []
    listed = frozenset(file for trial in trials for file in trial.files.values())
    trials = with_discovered(folder, config, trials, warnings, vanished) if config else []
    subject_sheet = _sheet(folder, "subjects", problems, warnings, {t.subject for t in trials})
    subject_sheet = subject_sheet and with_measurements(subject_sheet, warnings)
    subjects = read_subjects(subject_sheet, problems, warnings) if subject_sheet else {}
    if config is None:
        return None
    if subject_sheet and (absent := sorted({t.subject for t in trials} - subjects.keys())):
        warnings.append(
            f"{subject_sheet.path.name} has no row for {', '.join(absent[:10])}"
            f"{', ...' * (len(absent) > 10)}. Add them, spelled as in the trials."
        )
    warnings += _differing_in_case(trials)
    labels = list(dict.fromkeys([*label_columns(trial_sheet), *label_columns(subject_sheet)]))
    trials = sorted(trials, key=lambda trial: trial.key)
    study = Study(folder, config, trials, labels, subjects, warnings, listed)
    if len(problems) == earlier_problems:
        problems += (f"{folder / FILE}: compare: {cause}" for cause in comparison_mistakes(study))
        warnings += comparison_warnings(study)
    return study


def empty_tables(folder: Path) -> list[str]:
    """Describe the study's tables that have only a header, which is seldom intended."""
    sheets = (_sheet(folder, stem, [], []) for stem in ("trials", "subjects"))
    return [
        f"{sheet.path}: the table has only a header, and no rows. Fill it in, or remove the file."
        for sheet in sheets
        if sheet and not sheet.lines
    ]


def _differing_in_case(trials: Sequence[Trial]) -> Iterator[str]:
    spellings: dict[str, set[str]] = {}
    for trial in trials:
        spellings.setdefault(trial.subject.casefold(), set()).add(trial.subject)
    for names in (names for names in spellings.values() if len(names) > 1):
        yield (
            f"the subjects {' and '.join(map(repr, sorted(names)))} differ only in letter case, "
            "and count as different people. If they are one person, spell the name one way."
        )


def _sheet(
    folder: Path, stem: str, problems: list[str], warnings: list[str], known: Collection[str] = ()
) -> Sheet | None:
    try:
        return read_sheet(folder, stem, warnings, known)
    except StudyError as error:
        problems.extend(error.problems)
        return None
