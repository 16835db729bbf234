"""How a walk was recorded must not change what is found in it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import times_of
from benchmarks.detection import score_events
from gait_platform.features import SegmentedTrial
from gait_platform.signals import Recording
from tests.segments import walks
from tests.segments.walks import FEET, SHANKS

KINDS = {"pelvis": ["pelvis"], "shanks": SHANKS, "feet": FEET, "foot accelerometers": FEET}
every_kind = pytest.mark.parametrize("kind", KINDS)
subjects = st.sampled_from(["pp01", "pp02", "pp04", "pp07", "pp09", "pp10"])


def stroke_walk(real_data, subject, kind):
    recordings = walks.real_walk(real_data, "stroke_treadmill", subject, sensors=KINDS[kind])
    return walks.without_gyroscopes(recordings) if "accelerometers" in kind else recordings


def assert_same_walk(changed, original, min_f1, max_error_ms):
    found, expected = SegmentedTrial(changed), SegmentedTrial(original)
    walked_s = walks.total_s(expected.walking_bouts)
    assert walks.total_s(found.walking_bouts) == pytest.approx(walked_s, rel=0.04)
    for sensor in original:
        tally = score_events(*(times_of(t.gait_events, sensor=sensor) for t in (found, expected)))
        assert tally.f1 >= min_f1
        assert tally.mean_error_ms <= max_error_ms


@every_kind
@settings(max_examples=8)
@given(subject=subjects, seed=walks.seeds)
def test_any_mounting_gives_the_same_events(real_data, kind, subject, seed):
    walk = stroke_walk(real_data, subject, kind)
    assert_same_walk(walks.remounted(walk, seed), walk, min_f1=0.999, max_error_ms=0.1)


@every_kind
@settings(max_examples=8)
@given(subject=subjects, rate_hz=st.integers(50, 200))
def test_any_rate_gives_almost_the_same_events(real_data, kind, subject, rate_hz):
    walk = stroke_walk(real_data, subject, kind)
    assert_same_walk(walks.at_rate(walk, rate_hz), walk, min_f1=0.97, max_error_ms=12)


@settings(max_examples=8)
@given(seed=walks.seeds, rate_hz=st.integers(50, 200))
def test_feet_match_motion_capture_at_any_mounting_and_rate(real_data, seed, rate_hz):
    reference = pd.read_csv(real_data / "studies/foot_mocap/reference/events.csv")
    walk = walks.at_rate(walks.real_walk(real_data, "foot_mocap", "h1"), rate_hz)
    events = SegmentedTrial(walks.remounted(walk, seed)).gait_events
    for side, event in product(("left", "right"), ("heel_strike", "toe_off")):
        tally = score_events(*(times_of(table, event, side=side) for table in (events, reference)))
        assert tally.f1 >= 0.98
        assert tally.mean_error_ms <= 12


@every_kind
@pytest.mark.parametrize(("subject", "min_f1"), [("pp01", 0.87), ("pp02", 0.98), ("pp09", 0.95)])
def test_at_25_hz(real_data, kind, subject, min_f1):
    """pp01 sets the left foot down flat and softly, and only a higher rate shows that impact."""
    walk = stroke_walk(real_data, subject, kind)
    assert_same_walk(walks.at_rate(walk, 25), walk, min_f1, max_error_ms=45)


@every_kind
@pytest.mark.parametrize(("subject", "stride_s"), [("pp01", 1.7), ("pp02", 0.95)])
def test_each_kind_of_sensor_finds_the_stride(real_data, kind, subject, stride_s):
    trial = SegmentedTrial(stroke_walk(real_data, subject, kind))
    assert trial.gait_cycles["stride_s"].median() == pytest.approx(stride_s, rel=0.03)
    up_to_speed = trial.frames.query("start_s >= 30")
    assert up_to_speed["stride_s"].median() == pytest.approx(stride_s, rel=0.03)


@every_kind
def test_a_real_walk_slowed_to_two_and_a_half_seconds_a_stride(real_data, kind):
    """On the same path, turning shrinks with the pace, and acceleration with its square."""
    pace, slowed = 1.65 / 2.5, {}
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp01", "walk2", KINDS[kind])
    for sensor, recording in walk.items():
        gravity = np.median(recording.acc, axis=0)
        acc = gravity + (recording.acc - gravity) * pace**2
        gyr = None if "accelerometers" in kind else recording.gyr * pace
        slowed[sensor] = Recording(recording.rate_hz * pace, acc, gyr)
    trial = SegmentedTrial(slowed)
    # The treadmill starts from rest, so the first strides take more than 3 s.
    share = walks.total_s(trial.gait_cycles) / slowed[sensor].duration_s
    assert share > (0.65 if kind == "pelvis" else 0.75)
    assert walks.total_s(trial.walking_bouts) > 0.8 * slowed[sensor].duration_s
    assert trial.gait_cycles["stride_s"].median() == pytest.approx(2.5, rel=0.03)
    assert trial.frames["stride_s"].median() == pytest.approx(2.5, rel=0.03)


@every_kind
def test_nothing_spans_a_gap(real_data, kind):
    walk = stroke_walk(real_data, "pp02", kind)
    trial = SegmentedTrial({sensor: walks.with_gap(r, 70, 70.3) for sensor, r in walk.items()})
    for table in (trial.walking_bouts, trial.gait_cycles, trial.frames):
        assert len(table)
        assert not walks.spans_time(table, 70.15)
    assert walks.total_s(trial.walking_bouts) > 110


@every_kind
def test_a_walk_of_several_blocks_has_no_seam(kind):
    minute = walks.simulated(KINDS[kind], ("walking", 61), rate_hz=50)[0]
    minute = walks.without_gyroscopes(minute) if "accelerometers" in kind else minute
    # The seam falls in the middle of the eleventh minute, and the fifth has none.
    trial = SegmentedTrial({sensor: walks.repeated(r, 21) for sensor, r in minute.items()})
    assert walks.spans_time(trial.walking_bouts, 640)
    times_s = times_of(trial.gait_events, sensor=KINDS[kind][0])
    plain, seamed = (times_s[abs(times_s - 61 * n - 30) < 15] - 61 * n for n in (4, 10))
    assert len(plain) > 20
    np.testing.assert_allclose(seamed, plain, atol=0.011)
