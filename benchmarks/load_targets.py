"""Scores the default load model on a real continuous target, and on fresh simulated studies.

Stride length stands in for load. It tests the model on real signals and says nothing about load.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import Row, read_trials
from benchmarks.clinical import DATA, STUDIES
from gait_platform.features import SegmentedTrial, load_features
from gait_platform.features.load import LOAD_FEATURES
from gait_platform.methods.load_estimation import LoadEstimation
from gait_platform.methods.load_estimation.walks import Walks
from gait_platform.models import StackedLoadEstimator
from gait_platform.pipeline.workers import single_thread
from gait_platform.signals import Recording
from gait_platform.simulation.folder import Options, key_of, simulate_plans
from gait_platform.study.trial import TRIAL_KEY

FRESH_SEEDS = range(200, 208)  # none was looked at while the model was designed
_HEAVY_KG = 20


def held_out(rows: pd.DataFrame, calibrations: pd.DataFrame) -> pd.DataFrame:
    """Estimates each person's other trials by a model of other people, without and with their
    trial in `calibrations`. `is_personal` tells the two apart."""
    found = []
    with single_thread():
        for subject, own in rows.groupby("subject"):
            others, known = rows[rows["subject"] != subject], own.merge(calibrations[TRIAL_KEY])
            model = StackedLoadEstimator().fit(others, others["target"])
            found.append(model.predict_trials(own))
            later = own[(own["trial"] != known["trial"].max()) | (own["day"] != known["day"].max())]
            if len(known) and len(later):
                model.calibrate(Walks.of(known.assign(is_baseline=True)))
                found.append(model.predict_trials(later))
    trials = pd.concat(found).merge(rows[[*TRIAL_KEY, "target"]].drop_duplicates())
    return trials.assign(
        error=(trials["value"] - trials["target"]).abs(),
        is_covered=trials["target"].between(trials["low"], trials["high"]),
    )


def stride_windows(studies: Path, seconds: float | None = None) -> pd.DataFrame:
    """The lower back's windows of each walk, or of its middle, with the stride length in cm."""
    tables = []
    for study in STUDIES:
        reference = pd.read_csv(studies / study / "reference/walks.csv")
        recorded = {trial.key: recordings for trial, recordings in read_trials(studies / study)}
        for walk in reference.itertuples():
            back = recorded[walk.subject, walk.day, walk.trial]["pelvis"]
            if seconds:
                start_s = max(len(back.acc) / back.rate_hz - seconds, 0) / 2
                back = back.between(start_s, start_s + seconds)
                back = Recording(back.rate_hz, back.acc, back.gyr)
            key = {"study": "a", "subject": study + walk.subject, "day": walk.day}
            rows = load_features(SegmentedTrial({"pelvis": back}))
            tables.append(rows.assign(**key, trial=walk.trial, target=100 * walk.stride_length_m))
    return pd.concat([rows for rows in tables if len(rows)], ignore_index=True)


def stride_lengths(studies: Path, seconds: float | None = None) -> tuple[pd.DataFrame, float]:
    """Returns the estimates, with each first walk as the calibration, and the pace's error."""
    rows = stride_windows(studies, seconds)
    walks = Walks.of(rows)
    stride, _, size = walks.trial_blocks["pace"].T
    x, y = np.column_stack([np.ones(len(size)), stride, size]), walks.trials["target"].to_numpy()
    is_own = [(walks.trials["subject"] == name).to_numpy() for name in set(rows["subject"])]
    errors = [x[own] @ np.linalg.lstsq(x[~own], y[~own])[0] - y[own] for own in is_own]
    firsts = walks.trials.sort_values(TRIAL_KEY).groupby("subject").head(1)
    return held_out(rows, firsts), float(np.abs(np.concatenate(errors)).mean())


@cache
def marches(seed: int, has_gyroscope: bool = False) -> pd.DataFrame:
    """The windows of the simulated study's labelled marches. `gait simulate` has no gyroscope."""
    design, parts = LoadEstimation.simulated_design(Options(1, seed, None)), []
    plans = [plan for plan in design.plans if plan.labels]
    trials = simulate_plans(replace(design, plans=plans), seed)
    trials = sorted(trials, key=lambda trial: (trial[0].subject, trial[0].day))
    for _, group in groupby(trials, lambda trial: (trial[0].subject, trial[0].day)):
        plans, recordings, _ = zip(*group, strict=True)
        chests = [
            r["chest"] if has_gyroscope else replace(r["chest"], gyr=None) for r in recordings
        ]
        day = [
            SegmentedTrial({"chest": chest}, "reference" in plan.labels)
            for plan, chest in zip(plans, chests, strict=True)
        ]
        for plan, rows in zip(plans, LOAD_FEATURES.of_day(day), strict=True):
            parts.append(rows.assign(study="a", **key_of(plan), target=plan.labels.get("load_kg")))
    return pd.concat([rows for rows in parts if len(rows)], ignore_index=True)


def simulated_loads(
    seeds: range, calibration: str, has_stance: bool = True, has_gyroscope: bool = False
) -> pd.DataFrame:
    """Each person is calibrated by their first march that meets the query `calibration`."""
    found = []
    for seed in seeds:
        rows = marches(seed, has_gyroscope)
        if not has_stance:
            rows = rows.assign(**dict.fromkeys(rows.filter(like="lean"), np.nan))
        known = rows.query(calibration).groupby("subject").head(1)
        found.append(held_out(rows, known).assign(seed=seed))
    return pd.concat(found, ignore_index=True)


def without_and_with(trials: pd.DataFrame) -> tuple[float, float]:
    """The error on the calibrated trials, had there been no calibration, and as it is."""
    key = trials.filter([*TRIAL_KEY, "seed"]).columns.tolist()
    same = trials[trials.duplicated(key, keep=False)]
    without, calibrated = same.groupby("is_personal")["error"].mean()
    return without, calibrated


def load_rows(studies: Path) -> Iterator[Row]:
    yield from _stride_rows(studies)
    yield from _simulated_rows()


def _stride_rows(studies: Path) -> Iterator[Row]:
    task = "load model on stride length, MAE"
    (whole, pace), (short, short_pace) = (stride_lengths(studies, s) for s in (None, 10))
    new, known = (whole[whole["is_personal"] == is_so] for is_so in (False, True))
    error, covered = new["error"].mean(), known["is_covered"].mean()
    result = f"{error:.1f} cm, on {len(new)} walks; {new['is_covered'].mean():.0%} inside"
    yield Row(
        f"{task}, new person", DATA, result, "11.4 cm", f"pace alone {pace:.1f}", error <= 11.4
    )
    error = short.query("not is_personal")["error"].mean()
    rival = f"pace alone {short_pace:.1f}"
    yield Row(f"{task}, 10 s", DATA, f"{error:.1f} cm", "pace alone's", rival, error <= short_pace)
    without, error = without_and_with(whole)
    yield Row(
        f"{task}, after one calibration walk",
        DATA,
        f"{error:.1f} cm, on {len(known)} walks; {covered:.0%} inside",
        "4.7 cm; 85 to 95%",
        f"uncalibrated {without:.1f}",
        error <= 4.7 and 0.85 <= covered <= 0.95,
    )


def _simulated_rows() -> Iterator[Row]:
    def row(task: str, result: str, target: str, is_met: bool, rival: str = "") -> Row:
        data = f"simulated, {len(FRESH_SEEDS)} seeds"
        return Row(f"simulated load, {task}", data, result, target, rival, is_met)

    loaded = simulated_loads(FRESH_SEEDS, f"target >= {_HEAVY_KG}")
    new, known = (loaded[loaded["is_personal"] == is_so] for is_so in (False, True))
    result = f"{new['error'].mean():.1f} kg; {new['is_covered'].mean():.0%} inside"
    yield row("MAE, new person", result, "4.8 kg", new["error"].mean() <= 4.8)
    for task, trials, target in (
        (f"one calibration walk of {_HEAVY_KG} kg or more", loaded, 3.7),
        ("one unloaded calibration walk", simulated_loads(FRESH_SEEDS, "target == 0"), None),
    ):
        without, error = without_and_with(trials)
        words, rival = f"{target} kg" if target else "no worse", f"uncalibrated {without:.2f}"
        yield row(f"MAE, {task}", f"{error:.2f} kg", words, error <= (target or without), rival)
    width = (known["high"] - known["low"]).mean()
    shares = [t["is_covered"].mean() for t in (known, known[known["target"] > _HEAVY_KG])]
    yield row(
        "90% intervals after that loaded walk",
        f"{width:.1f} kg wide; {shares[0]:.1%} inside, and {shares[1]:.1%} above {_HEAVY_KG} kg",
        "under 15 kg; 85 to 95%",
        width < 15 and all(0.85 <= share <= 0.95 for share in shares),
    )
    for has_gyroscope in (False, True):
        without, error = without_and_with(
            simulated_loads(FRESH_SEEDS, "target == 0", False, has_gyroscope)
        )
        task = (
            f"MAE, no stance, one unloaded calibration walk{', with a gyroscope' * has_gyroscope}"
        )
        yield row(task, f"{error:.1f} kg", "6.1 kg", error <= 6.1, f"uncalibrated {without:.1f}")
