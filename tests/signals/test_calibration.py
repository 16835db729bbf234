import numpy as np
import pytest

from gait_platform.readers import read_recording
from gait_platform.signals import GRAVITY, Recording, auto_calibrate

GAIN, OFFSET = np.array([1.04, 0.97, 1.02]), np.array([0.3, -0.5, 0.2])
ALL_ROUND = np.random.default_rng(1).normal(size=(20, 3))


def lying(directions, gain=GAIN, offset=OFFSET):
    """Simulate 30 s at rest in each direction, for a sensor that needs this correction."""
    true = GRAVITY * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    true = np.repeat(true, 30 * 20, axis=0)
    return (true + np.random.default_rng(0).normal(0, 0.04, true.shape) - offset) / gain


def test_a_known_gain_and_offset_are_recovered():
    found = auto_calibrate(Recording(20, lying(ALL_ROUND)))
    assert found.gain == pytest.approx(GAIN, abs=0.001)
    assert found.offset_m_s2 == pytest.approx(OFFSET, abs=0.01)
    assert found.error_after_m_s2 < 0.01 < 0.2 < found.error_before_m_s2


@pytest.mark.parametrize(
    "acc",
    [
        lying(np.abs(ALL_ROUND)),
        lying(np.array([[1, 1, 1], [-1, -1, -1]] * 9) + ALL_ROUND[:18] / 20),
        lying(ALL_ROUND, 1, 0),
        lying(ALL_ROUND) * np.repeat(np.tile([0.9, 1.1], 10), 600)[:, None],
        np.random.default_rng(0).normal(0, 5, (9000, 3)),
    ],
    ids=["one side", "two postures", "no error", "no sphere", "never still"],
)
def test_nothing_changes_without_a_valid_calibration(acc):
    assert auto_calibrate(Recording(20, acc)) is None


def test_reading_a_file_applies_the_calibration(tmp_path):
    settings = {
        "acc": {"columns": [1, 2, 3], "unit": "m/s2"},
        "axes": {"up": "+x", "forward": "+z"},
    }
    for given, expected in [(lying(ALL_ROUND), lying(ALL_ROUND, 1, 0)), [lying(ALL_ROUND[:3])] * 2]:
        np.savetxt(tmp_path / "day.csv", given, delimiter=",")
        read = read_recording(tmp_path / "day.csv", "chest", rate_hz=20, **settings)
        assert read.acc == pytest.approx(expected, abs=0.02)
