"""Tabulates the load model's test conditions, and its accuracy in each source study."""

import pandas as pd

from gait_platform.evaluation.baselines import constant_errors
from gait_platform.evaluation.metrics import correlation, mean_over
from gait_platform.reports.blocks import Table, interval, number, quantity
from gait_platform.study.trial import TRIAL_KEY


def amounts(trials: pd.DataFrame, frames: pd.DataFrame, groups: dict[int, str]) -> Table:
    frames = frames.sort_values([*TRIAL_KEY, "start_s"])
    earlier_s = frames.groupby(TRIAL_KEY)["end_s"].shift().fillna(0)  # frames may overlap
    new_s = (frames["end_s"] - frames["start_s"].clip(lower=earlier_s)).clip(lower=0)
    seconds = frames.assign(scored_s=new_s).groupby(TRIAL_KEY, as_index=False)["scored_s"].sum()
    rows = [
        [
            study,
            groups[group],
            f"{part['subject'].nunique():,}",
            f"{len(part):,}",
            number(part["scored_s"].sum() / 60, 1),
        ]
        for (study, group), part in trials.merge(seconds, "left", TRIAL_KEY).groupby(
            ["study", "group"]
        )
    ]
    header = ["study", "condition", "subjects", "trials", "minutes scored"]
    return Table("The held-out trials, by their true value.", header, rows, 2)


def by_study(judged: pd.DataFrame, unit: str) -> Table:
    rows = []
    for study, part in judged.groupby("study"):
        error = mean_over((part["value"] - part["target"]).abs(), part["subject"])
        constant = constant_errors(part["target"]).mean()
        rows.append(
            [
                study,
                f"{part['subject'].nunique():,}",
                f"{len(part):,}",
                quantity(error.value, unit),
                interval(error, unit=unit).removeprefix("95% interval "),
                quantity(constant, unit),
                number(correlation(part["value"], part["target"])),
            ]
        )
    caption = (
        "Each source study alone. If their loads differ, a model can do well overall just by "
        "recognising the study, so compare it with each study's best constant guess."
    )
    header = ["study", "subjects", "trials", "MAE", "95% interval", "its best constant", "r"]
    return Table(caption, header, rows)
