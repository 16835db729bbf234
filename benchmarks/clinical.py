"""Scores steps and speed on the clinical studies, on short walks, and on faulty signals."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.accuracy import Row, read_trials, times_of
from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import bout_gait, daily_gait, stride_gait
from gait_platform.pipeline import bring_up_to_date
from gait_platform.segments.checked import Recordings
from gait_platform.signals import Recording
from gait_platform.store import open_warehouse

STUDIES = ("retest", "rehabilitation")
HEIGHT_M = 1.72  # the studies state this for everyone
DATA = "retest, rehabilitation"
LOWER_BACK_TASKS = (
    "steps within 10%, lower back alone",
    "steps within 10%, lower back alone, under 0.4 m/s",
    "speed, lower back alone",
)
_SLOW_M_S, _SHORT_WALKS_S = 0.4, (4, 5, 6)
_DAYS = """
    SELECT study, sum(steps) AS steps, max(minutes_worn) AS minutes_worn,
           (SELECT count(*) FROM turns WHERE turns.study = d.study) AS turns,
           (SELECT count(*) FROM signal_faults AS f WHERE f.study = d.study) AS faults
    FROM daily_gait AS d GROUP BY study"""

Bouts = Callable[[Recordings], pd.DataFrame]  # with `steps` and `speed_m_s`


def our_bouts(recordings: Recordings) -> pd.DataFrame:
    trial = SegmentedTrial(recordings)
    return bout_gait(trial, stride_gait(trial, HEIGHT_M))


def walks(studies: Path, only_lower_back: bool, find: Bouts = our_bouts) -> pd.DataFrame:
    """Each reference walk, with its `found_steps` and `found_speed_m_s`."""
    rows = []
    for study in STUDIES:
        reference = pd.read_csv(studies / study / "reference/walks.csv")
        recorded = {trial.key: recordings for trial, recordings in read_trials(studies / study)}
        for walk in reference.to_dict("records"):
            recordings = recorded[walk["subject"], walk["day"], walk["trial"]]
            bouts = find({"pelvis": recordings["pelvis"]} if only_lower_back else recordings)
            timed = bouts.dropna(subset="speed_m_s")
            speed = np.average(timed["speed_m_s"], weights=timed["steps"]) if len(timed) else np.nan
            rows.append(walk | {"found_steps": bouts["steps"].sum(), "found_speed_m_s": speed})
    return pd.DataFrame(rows)


def right_counts(found: pd.DataFrame) -> int:
    return int(((found["found_steps"] / found["steps"] - 1).abs() <= 0.1).sum())


def speed_errors_m_s(found: pd.DataFrame) -> pd.Series:
    return (found["found_speed_m_s"] - found["speed_m_s"]).abs().dropna()


def lower_back_words(found: pd.DataFrame) -> list[str]:
    """The results of the `LOWER_BACK_TASKS`."""
    slow, errors = found[found["speed_m_s"] < _SLOW_M_S], speed_errors_m_s(found)
    counts = (f"{right_counts(rows)} of {len(rows)}" for rows in (found, slow))
    return [*counts, f"{errors.mean():.3f} m/s, on {len(errors)} of {len(found)}"]


def short_walk_shares(studies: Path) -> list[float]:
    """For each length, the chest's `all_steps` over the shanks' heel strikes in the uncut walk."""
    trials = {(t.subject, t.name): r for t, r in read_trials(studies / "daily_sports")}
    counts = np.zeros((len(_SHORT_WALKS_S), 2))
    for (subject, name), recordings in trials.items():
        if name not in ("treadmill_level", "walking_outdoors"):
            continue
        shanks = {sensor: r for sensor, r in recordings.items() if sensor != "chest"}
        true_s = times_of(SegmentedTrial(shanks).gait_events)
        standing = trials[subject, "standing"]["chest"].between(100, 115)
        for row, length_s in zip(counts, _SHORT_WALKS_S, strict=True):
            for start_s in (50, 120, 200):
                walk = recordings["chest"].between(start_s, start_s + length_s)
                still = standing.acc @ standing.mounting @ walk.mounting.T
                chest = Recording(walk.rate_hz, np.vstack([still, walk.acc, still]))
                found = daily_gait([SegmentedTrial({"chest": chest})], [])["all_steps"].item()
                row += found, np.sum((true_s >= start_s) & (true_s < start_s + length_s))
    return list(counts[:, 0] / counts[:, 1])


def faulty_studies(folder: Path) -> dict[str, bool]:
    """Whether each study in the folder gives what its `expected.tsv` says."""
    cases = pd.read_csv(folder / "expected.tsv", sep="\t", dtype={"steps": str})
    with TemporaryDirectory() as home:
        bring_up_to_date(home, [folder / case for case in cases["case"]], workers=1)
        with open_warehouse(home) as connection:
            found = connection.sql(_DAYS).df().set_index("study").astype(float)
    return {case.case: _is_right(case, found.loc[case.case]) for case in cases.itertuples()}


def _is_right(case, found: pd.Series) -> bool:
    def is_near(value: float, expected: float, share: float, margin: float) -> bool:
        return np.isnan(expected) or abs(value - expected) <= max(share * expected, margin)

    steps, _, alternative = str(case.steps).partition(" or ")
    is_allowed_null = alternative == "null" and np.isnan(found["steps"])
    return bool(
        (is_allowed_null or is_near(found["steps"], float(steps), 0.1, 10))
        and is_near(found["minutes_worn"], case.minutes_worn, 0.05, 2)
        and is_near(found["turns"], case.turns, 0, 0)
        and (case.fault != "yes" or found["faults"] > 0)
    )


def clinical_rows(studies: Path, peers: Mapping[tuple[str, str], str]) -> Iterator[Row]:
    found = walks(studies, only_lower_back=False)
    right, task = right_counts(found), "steps within 10%, lower back and both feet"
    yield Row(task, DATA, f"{right} of {len(found)}", "105", "", right >= 105)
    errors = speed_errors_m_s(found)
    words = f"{errors.mean():.3f} m/s, on {len(errors)} of {len(found)}"
    yield Row("speed, lower back and both feet", DATA, words, "", "", True)

    found = walks(studies, only_lower_back=True)
    errors = speed_errors_m_s(found)
    targets = {
        "104": right_counts(found) >= 104,
        "16": right_counts(found[found["speed_m_s"] < _SLOW_M_S]) >= 16,
        "0.075, on 108": errors.mean() <= 0.075 and len(errors) >= 108,
    }
    for task, words, (target, is_met) in zip(
        LOWER_BACK_TASKS, lower_back_words(found), targets.items(), strict=True
    ):
        yield Row(task, DATA, words, target, peers.get((task, DATA), ""), is_met)

    shares = short_walk_shares(studies)
    words = ", ".join(f"{share:.0%}" for share in shares)
    task = "`all_steps` in walks of 4, 5 and 6 s, chest"
    yield Row(task, "daily_sports", words, "80% of each", "", min(shares) >= 0.8)
    verdicts = faulty_studies(studies.parent / "faults/signals")
    words = f"{sum(verdicts.values())} of {len(verdicts)}"
    yield Row("faulty signals", "faults/signals", words, "all", "", all(verdicts.values()))
