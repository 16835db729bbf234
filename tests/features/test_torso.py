import numpy as np
import pytest

from benchmarks import plain_features
from gait_platform.features import SegmentedTrial, torso_features
from gait_platform.features.torso import phase_map
from gait_platform.signals import Recording, filters
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from tests.segments import walks

FEATURES = ["autocorrelation", "eigenvalues", "log_trace", "log_determinant", "phase_map"]


def features_of(recordings, preset="default"):
    return torso_features(SegmentedTrial(recordings), preset)


@pytest.fixture
def pelvis(real_data):
    return walks.real_walk(real_data, "stroke_treadmill", "pp02", sensors=["pelvis"])


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_the_paper_preset_equals_the_plain_equations(pelvis, rate_hz):
    walk = walks.at_rate(pelvis, rate_hz)
    table = features_of(walk, "paper")
    assert table["start_s"].tolist() == [0, 30, 60]
    for row in table.itertuples():
        acc = walk["pelvis"].between(row.start_s, row.end_s).acc[:, [UP, FORWARD, RIGHT]]
        for name, expected in plain_features.frame_features(acc, rate_hz).items():
            np.testing.assert_allclose(getattr(row, name), expected, atol=1e-8, err_msg=name)


def test_at_25_hz_the_plain_equations_hold_where_there_is_signal(real_data):
    """Half the eigenvalues then come only from interpolation, and depend on its edge handling."""
    walk = walks.real_walk(real_data, "daily_sports", "p1", "treadmill_level", ["chest"])
    row = features_of(walk, "paper").iloc[2]
    acc = walk["chest"].between(60, 120).acc[:, [UP, FORWARD, RIGHT]]
    expected = plain_features.frame_features(acc, 25)
    for name in ("stride_s", "autocorrelation", "phase_map"):
        np.testing.assert_allclose(row[name], expected[name], atol=1e-8, err_msg=name)
    np.testing.assert_allclose(row["eigenvalues"][:70], expected["eigenvalues"][:70], rtol=0.01)
    assert row["log_trace"] == pytest.approx(expected["log_trace"], abs=1e-3)


def test_the_default_is_the_plain_equations_below_10_hz(pelvis):
    walk = walks.at_rate(pelvis, 50)
    row = features_of(walk).iloc[1]
    acc = filters.low_pass(walk["pelvis"].acc[:, [UP, FORWARD, RIGHT]], 50, 20, 4)
    expected = plain_features.frame_features(filters.low_pass(acc, 50, 10, 4)[1500:4500], 50)
    floored = np.maximum(expected["eigenvalues"], 1e-4)
    np.testing.assert_allclose(row["eigenvalues"], floored, rtol=1e-6)
    np.testing.assert_allclose(row["phase_map"], expected["phase_map"], atol=1e-8)
    np.testing.assert_allclose(row["autocorrelation"], expected["autocorrelation"], atol=0.03)


@pytest.mark.parametrize("rate_hz", [32, 50, 128, 200])
def test_devices_of_different_rates_agree(pelvis, rate_hz):
    found, expected = (features_of(w).iloc[1] for w in (walks.at_rate(pelvis, rate_hz), pelvis))
    for name, tolerance in zip(FEATURES, [0.02, 0.2, 0.01, 12, 0.002], strict=True):
        np.testing.assert_allclose(found[name], expected[name], atol=tolerance, err_msg=name)


def test_only_the_default_reaches_a_slow_stride(real_data):
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp01", "walk2", ["pelvis"])
    assert features_of(walk)["stride_s"].between(1.55, 1.75).all()
    assert features_of(walk, "paper")["stride_s"].between(0.8, 1.4).all()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_constant_signal_gives_finite_features(preset):
    [row] = features_of({"chest": Recording(50, np.ones((3000, 3)))}, preset).to_dict("records")
    assert [np.size(row[name]) for name in FEATURES] == [147, 100, 1, 1, 25]
    assert all(np.isfinite(row[name]).all() for name in FEATURES)
    assert row["phase_map"].sum() == pytest.approx(1)


def test_an_impact_on_both_axes_falls_in_a_corner_of_the_phase_map():
    scores = np.array([[54, 54, 54, -54], [54, -54, -54, -54]], float)  # the most that 3,000 allow
    expected = np.zeros((5, 5))
    expected[4, 4], expected[4, 0], expected[0, 0] = 0.25, 0.5, 0.25
    np.testing.assert_allclose(phase_map(scores), expected.ravel(), atol=1e-12)


def test_frames_across_a_block_boundary_equal_those_within_a_block(pelvis):
    minute = walks.at_rate(pelvis, 25)["pelvis"].between(30, 90)
    table = features_of({"pelvis": walks.repeated(minute, 21)})
    assert table["start_s"].tolist() == list(range(0, 1201, 30))
    alike = np.vstack(table["eigenvalues"][2:-2:2])
    np.testing.assert_allclose(alike, np.broadcast_to(alike[0], alike.shape), rtol=1e-6)
