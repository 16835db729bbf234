"""The load method on the real incline walks: cut short, played faster, and remounted."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import Row, read_trials
from gait_platform.estimators.rows import RowEstimator
from gait_platform.features import SegmentedTrial, load_features, torso_features
from gait_platform.models import LoadEstimator, StackedLoadEstimator
from gait_platform.pipeline.workers import single_thread
from gait_platform.signals import Recording
from gait_platform.study.trial import TRIAL_KEY

SHORT_WALKS = 240


def faster(chest: Recording, is_larger: bool = False) -> Recording:
    """Played 15% faster. The same path in less time would also have larger accelerations."""
    scale, mean = 1.15 if is_larger else 1, chest.acc.mean(axis=0)
    acc = mean + (chest.acc - mean) * scale**2
    return replace(chest, rate_hz=1.15 * chest.rate_hz, acc=acc, gyr=scale * chest.gyr)


def remounted(chest: Recording, degrees: tuple[float, float, float]) -> Recording:
    turn = Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    return replace(chest, acc=chest.acc @ turn.T, gyr=chest.gyr @ turn.T)


Change = Callable[[Recording], Recording]
CHANGES: dict[str, Change] = {
    "played 15% faster": faster,
    "faster, with accelerations to match": partial(faster, is_larger=True),
    "tilted 5° forward": partial(remounted, degrees=(0, 5, 0)),
    "tilted 20° forward": partial(remounted, degrees=(0, 20, 0)),
    "tilted 20° sideways": partial(remounted, degrees=(0, 0, 20)),
    "turned 20°": partial(remounted, degrees=(20, 0, 0)),
}


def walks(
    studies: Path,
    is_short: bool,
    change: Change | None = None,
    features: Callable[[SegmentedTrial], pd.DataFrame] = load_features,
) -> pd.DataFrame:
    """The chest's feature rows, with the incline as `target`."""
    tables = []
    for trial, recordings in read_trials(studies / "daily_sports"):
        if "incline_deg" not in trial.labels:
            continue
        chest = recordings["chest"]
        parts = [chest.between(s, s + 10) for s in range(10, 300, 30)] if is_short else [chest]
        for number, part in enumerate(parts):
            part = Recording(part.rate_hz, part.acc, part.gyr)
            walk = SegmentedTrial({"chest": change(part) if change else part})
            key = dict(
                zip(TRIAL_KEY, ("a", trial.subject, "", f"{trial.name} {number}"), strict=True)
            )
            labels = key | {"target": float(trial.labels["incline_deg"])}
            tables.append(features(walk).assign(**labels))
    return pd.concat([rows for rows in tables if len(rows)], ignore_index=True)


@cache
def _models(studies: Path, is_short: bool) -> dict[str, StackedLoadEstimator]:
    rows = walks(studies, is_short)
    others = {subject: rows[rows["subject"] != subject] for subject in set(rows["subject"])}
    with single_thread():
        return {name: StackedLoadEstimator().fit(r, r["target"]) for name, r in others.items()}


def held_out(
    studies: Path,
    is_short: bool,
    change: Change | None = None,
    masses: tuple[float, ...] | None = None,
) -> pd.DataFrame:
    """Each trial's estimate and `error`, by a model of the other people's unchanged walks."""
    rows, models = walks(studies, is_short, change), _models(studies, is_short)
    return _scored(rows, {name: m.set_params(masses=masses) for name, m in models.items()})


def by_the_paper(studies: Path) -> pd.DataFrame:
    """The same for the whole walks and the `paper` preset."""
    rows = walks(studies, False, features=partial(torso_features, preset="paper"))
    others = {subject: rows[rows["subject"] != subject] for subject in set(rows["subject"])}
    with single_thread():
        models = {name: LoadEstimator("paper", 5).fit(r, r["target"]) for name, r in others.items()}
    return _scored(rows, models)


def _scored(rows: pd.DataFrame, models: Mapping[str, RowEstimator]) -> pd.DataFrame:
    trials = pd.concat(models[name].predict_trials(own) for name, own in rows.groupby("subject"))
    trials = trials.merge(rows[[*TRIAL_KEY, "target"]].drop_duplicates())
    return trials.assign(error=(trials["value"] - trials["target"]).abs())


def short_walk_rows(studies: Path) -> Iterator[Row]:
    short, whole = (held_out(studies, is_short) for is_short in (True, False))
    error = held_out(studies, False, masses=(0, 15))["error"].mean()
    task = "`incline`, chest, with `masses: [0, 15]`, MAE"
    yield Row(task, "daily_sports", f"{error:.1f}°", "1.5°", "", error <= 1.5)
    error = by_the_paper(studies)["error"].mean()
    task = "`incline`, chest, `paper` preset, MAE"
    yield Row(task, "daily_sports", f"{error:.1f}°", "", "constant 5.0°", True)
    covered = short["target"].between(short["low"], short["high"]).mean()
    yield Row(
        "`incline` from 10 s walks, chest, MAE",
        "daily_sports",
        f"{short['error'].mean():.1f}°, on {len(short)} of {SHORT_WALKS}; {covered:.0%} inside "
        f"intervals of {(short['high'] - short['low']).mean():.0f}°",
        "3.0°, on 95%",
        "constant 5.0°",
        short["error"].mean() <= 3 and len(short) >= 0.95 * SHORT_WALKS,
    )
    for name, change in CHANGES.items():
        after = [held_out(studies, is_short, change) for is_short in (False, True)]
        errors = [[trials["error"].mean() for trials in side] for side in ((whole, short), after)]
        yield Row(
            f"`incline`, chest, {name}: whole walks; 10 s walks",
            "daily_sports",
            "; ".join(
                f"{t['error'].mean():.2f}°, {t['is_unfamiliar'].mean():.0%} flagged" for t in after
            ),
            "a quarter more, or flagged",
            "unchanged " + "; ".join(f"{error:.2f}°" for error in errors[0]),
            all(now <= 1.25 * before for before, now in zip(*errors, strict=True)),
        )
