import numpy as np
import pytest

from gait_platform.signals import Recording
from gait_platform.signals.blocks import blocks


def ramp(ticks, rate_hz=10):
    return Recording(rate_hz, force=np.array(ticks, float)[:, None], ticks=np.array(ticks))


def test_intervals_are_half_open():
    part = ramp(range(20)).between(0.3, 0.7)
    assert part.force.ravel().tolist() == part.ticks.tolist() == [3, 4, 5, 6]
    assert (part.start_s, part.end_s) == (0.3, 0.7)
    assert len(ramp(range(20)).between(-np.inf, np.inf)) == 20


def test_a_gap_splits_runs_and_is_not_counted():
    recording = ramp([0, 1, 2, 10, 11])
    assert [run.ticks.tolist() for run in recording.runs()] == [[0, 1, 2], [10, 11]]
    assert (recording.duration_s, recording.end_s) == (0.5, 1.2)
    assert not list(recording.between(0.5, 0.9).runs())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs acc, gyr or force"),
        ({"acc": np.ones((5, 2))}, "a column per axis"),
        ({"acc": np.full((5, 3), np.nan)}, "missing values"),
        ({"acc": np.ones((5, 3)), "gyr": np.ones((4, 3))}, "4 rows for 5 samples"),
        ({"acc": np.ones((5, 3)), "rate_hz": 0}, "must be positive"),
    ],
)
def test_bad_samples_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Recording(**{"rate_hz": 50} | given)


def test_blocks_own_every_sample_once_and_hold_no_gap():
    recording = ramp(np.r_[0:100_000, 100_010:100_500], 25.6)
    found = list(blocks(recording))
    assert len(found) == 5
    assert (sum(block.owns(recording.time_s) for block in found) == 1).all()
    assert all(len(list(block.run.runs())) == 1 for block in found)
    assert len(list(blocks(recording, shortest_s=60))) == 4
