"""Each field of `GaitParameters` changes the result that it governs, and is validated."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd
import pytest

from gait_platform import segments
from gait_platform.features import SegmentedTrial, insole_features
from gait_platform.outcomes import bout_gait, daily_gait, stride_gait, trial_gait
from gait_platform.segments import GaitParameters
from gait_platform.signals import Recording
from tests.segments import walks


@pytest.fixture(scope="module")
def recordings():
    """Two walks with a pause between them, and a turn of about 100° during the first."""
    plan = ("standing", 5), ("walking", 30), ("standing", 8), ("walking", 20), ("standing", 5)
    found = walks.simulated(["pelvis", "right_foot", "right_insole", "wrist"], *plan)[0]
    pelvis, foot = found["pelvis"], found["right_foot"]
    turning = 50.0 * np.outer(np.abs(pelvis.time_s - 20) < 1, [1, 0, 0])
    return {
        "trunk": {"pelvis": Recording(pelvis.rate_hz, pelvis.acc)},
        "turn": {"pelvis": Recording(pelvis.rate_hz, pelvis.acc, pelvis.gyr + turning)},
        "foot": {"right_foot": foot},
        "fast foot": {"right_foot": Recording(1.25 * foot.rate_hz, foot.acc, foot.gyr)},
        "wrist": {"wrist": with_jitter(found["wrist"])},
        "insole": {"right_insole": found["right_insole"]},
    }


def with_jitter(wrist):
    """Irregular motion, small enough for the wrist to show the walks by the default thresholds."""
    noise = np.random.default_rng(0).normal(0, 1.5, wrist.acc.shape)
    return Recording(wrist.rate_hz, 0.5 * (wrist.acc + wrist.acc[0] + noise))


def bouts_of(trial):
    return bout_gait(trial, stride_gait(trial, 1.75))


MEASURES = {
    "walks": lambda trial: len(trial.walking_bouts),
    "cycles": lambda trial: len(trial.gait_cycles),
    "stance": lambda trial: trial.gait_cycles["stance_s"].mean(),
    "turns": lambda trial: len(trial.turns),
    "steady": lambda trial: stride_gait(trial, 1.75)["is_steady"].sum(),
    "length": lambda trial: stride_gait(trial, 1.75)["stride_length_m"].mean(),
    "bouts": lambda trial: len(bouts_of(trial)),
    "variabilities": lambda trial: bouts_of(trial)["stride_time_cv_pct"].count(),
    "plausible": lambda trial: bouts_of(trial)["is_plausible"].sum(),
}
# Each field with a value, a recording, and the measure that this value lowers.
CASES = [
    ("min_firm_steps", 45, "trunk", "walks"),
    ("max_step_s", 0.3, "trunk", "walks"),
    ("min_bounce_m", 0.1, "trunk", "walks"),
    ("max_vertical_rms_m_s2", 0.5, "trunk", "walks"),
    ("max_swing_fraction", 0.2, "fast foot", "walks"),
    ("min_leg_strides", 22, "foot", "walks"),
    ("min_stride_correlation", 0.99, "wrist", "walks"),
    ("firm_stride_correlation", 0.99, "wrist", "walks"),
    ("min_bounce_m", 0.1, "wrist", "walks"),
    ("max_vertical_rms_m_s2", 0.2, "wrist", "walks"),
    ("min_stride_s", 2, "foot", "walks"),
    ("min_stride_s", 2, "trunk", "cycles"),
    ("max_stride_s", 0.8, "foot", "cycles"),
    ("insole_force_fraction", 0.3, "insole", "stance"),
    ("min_turn_angle_deg", 150, "turn", "turns"),
    ("min_turn_rate_deg_s", 80, "turn", "turns"),
    ("min_turn_peak_rate_deg_s", 80, "turn", "turns"),
    ("end_strides", 5, "trunk", "steady"),
    ("pace_tolerance", 0.005, "trunk", "steady"),
    ("min_steady_strides", 100, "trunk", "variabilities"),
    ("min_stride_length_m", 2.5, "trunk", "bouts"),
    ("max_break_s", 20, "trunk", "bouts"),
    ("min_bout_steps", 45, "trunk", "bouts"),
    ("plausible_cadence_steps_per_min", (30, 60), "trunk", "plausible"),
    ("plausible_speed_m_s", (2, 3), "trunk", "plausible"),
    ("plausible_stride_length_m", (0.1, 0.5), "trunk", "plausible"),
    ("pendulum_height_fraction", 0.5, "trunk", "length"),
    ("foot_rocker_radius", 0, "trunk", "length"),
    ("comfortable_rise", 0.1, "trunk", "length"),
    ("step_width", 0.3, "trunk", "length"),
    ("braking_weight", 0.9, "trunk", "length"),
]
OUTLIER_FIELDS = ["outlier_sd", "min_outlier_fraction"]


@pytest.mark.parametrize(("name", "value", "recording", "measure"), CASES)
def test_a_field_changes_its_result(recordings, name, value, recording, measure):
    default = SegmentedTrial(recordings[recording])
    changed = SegmentedTrial(recordings[recording], parameters=GaitParameters(**{name: value}))
    assert MEASURES[measure](changed) < MEASURES[measure](default)


@pytest.mark.parametrize("name", OUTLIER_FIELDS)
def test_an_outlier_must_exceed_both_limits(recordings, name):
    strict = dict.fromkeys(OUTLIER_FIELDS, 0.001)
    fewer, more = (
        MEASURES["steady"](SegmentedTrial(recordings["trunk"], parameters=GaitParameters(**limits)))
        for limits in (strict, strict | {name: getattr(GaitParameters(), name)})
    )
    assert fewer < more


def test_every_field_is_tested_and_documented():
    names = {field.name for field in fields(GaitParameters)}
    assert names == {case[0] for case in CASES} | {*OUTLIER_FIELDS}
    assert [name for name in names if name not in GaitParameters.__doc__] == []


def test_the_functions_agree_with_the_trial(recordings):
    worn = recordings["turn"] | recordings["insole"]
    parameters = GaitParameters(
        min_firm_steps=45,
        min_leg_strides=22,
        insole_force_fraction=0.3,
        max_stride_s=0.8,
        min_turn_angle_deg=150,
    )
    trial = SegmentedTrial(worn, parameters=parameters)
    for table in ("walking_bouts", "gait_events", "turns"):
        found = getattr(segments, f"find_{table}")(worn, parameters=parameters)
        pd.testing.assert_frame_equal(found, getattr(trial, table))
    tables = trial.gait_events, trial.walking_bouts
    assert len(segments.find_gait_cycles(*tables)[0]) > 20
    assert segments.find_gait_cycles(*tables, parameters=parameters)[0].empty


def test_insole_features_use_the_force_threshold(recordings):
    low, high = (
        insole_features(SegmentedTrial(recordings["insole"], parameters=parameters))
        for parameters in (GaitParameters(), GaitParameters(insole_force_fraction=0.3))
    )
    assert high["force_duration_s"].mean() < low["force_duration_s"].mean() - 0.01


def test_trials_and_days_use_the_plausibility_limits(recordings):
    parameters = GaitParameters(plausible_speed_m_s=(2, 3))
    trial = SegmentedTrial(recordings["trunk"], parameters=parameters)
    bouts = bouts_of(trial)
    assert len(bouts) == 2
    assert trial_gait(trial, bouts)["bouts"].item() == 0
    assert daily_gait([trial], [bouts])["bouts"].item() == 0


@pytest.mark.parametrize("name", asdict(GaitParameters()))
@pytest.mark.parametrize("value", [-1, np.nan, "3", None, (2, 1)])
def test_no_field_accepts_nonsense(name, value):
    with pytest.raises(ValueError, match=f"`{name}` must be"):
        GaitParameters(**{name: value})


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("min_firm_steps", 2, "an integer of at least 3"),
        ("end_strides", 1.5, "an integer"),
        ("insole_force_fraction", 7, "a fraction"),
        ("comfortable_rise", 0, "a number above 0"),
        ("min_stride_s", 3, "less than `max_stride_s`"),
    ],
)
def test_the_error_says_what_is_expected(name, value, expected):
    with pytest.raises(ValueError, match=f"`{name}` must be {expected}"):
        GaitParameters(**{name: value})
