"""Checks the labels that sort a study's people into groups."""

from collections.abc import Iterator

from gait_platform.errors import suggest
from gait_platform.study.model import MAX_GROUPS, Study
from gait_platform.study.trial import Trial


def comparison_mistakes(study: Study) -> Iterator[str]:
    """Describe each label in `compare` that cannot be compared."""
    for given in study.config.compare or ():
        if not (name := study.label_named(given)):
            yield f"no table has the column `{given}`. {suggest(given, study.label_names)}"
        elif name not in study.subject_labels and (varying := _varying(study, name)):
            subject, trials = next(iter(varying.items()))
            cells = " and ".join(f"{value!r} in {t.origin}" for value, t in [*trials.items()][:2])
            yield (
                f"`{name}` is not the same in all of each person's trials ({subject} has {cells}), "
                "so it does not define groups of people. Move it to subjects.csv, or remove it "
                "here: the overview already compares such labels within people."
            )
        elif (groups := len({*study.subject_labels.get(name, {}).values()})) > MAX_GROUPS:
            yield (
                f"`{name}` has {groups} values, and at most {MAX_GROUPS} groups can be compared. "
                "Add a column that sorts the people into fewer groups."
            )


def comparison_warnings(study: Study) -> Iterator[str]:
    """Describe likely typing mistakes that would split a group, or leave out a comparison."""
    for name in study.compared_labels:
        values = sorted({*study.subject_labels.get(name, {}).values()})
        folded = [value.casefold() for value in values]
        if alike := [repr(value) for value in values if folded.count(value.casefold()) > 1]:
            yield (
                f"the values {', '.join(alike)} of `{name}` differ only in letter case, and count "
                "as different groups. Spell each group one way."
            )
    for name in (name for name in study.label_names if name not in study.subject_labels):
        varying = _varying(study, name)
        has_only_gaps = all(len(own) == 2 and "" in own for own in varying.values())
        labelled = {trial.subject for trial in study.trials if name in trial.labels}
        # If most people have gaps, the label is a condition of some trials, such as a bag.
        if has_only_gaps and 0 < len(varying) < len(labelled) / 2:
            subject, trials = next(iter(varying.items()))
            yield (
                f"{trials[''].origin}: `{name}` is empty here, but not in {subject}'s other "
                "trials. If it describes the person, fill it in, or its groups are not compared."
            )


def _varying(study: Study, name: str) -> dict[str, dict[str, Trial]]:
    """For each subject whose trials differ in a label, give the first trial with each value."""
    found: dict[str, dict[str, Trial]] = {}
    for trial in (trial for trial in study.trials if not trial.is_reference):
        found.setdefault(trial.subject, {}).setdefault(study.labels_of(trial).get(name, ""), trial)
    return {subject: trials for subject, trials in found.items() if len(trials) > 1}
