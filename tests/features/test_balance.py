"""Tests the symmetry index between the legs on signals of known amplitude."""

import numpy as np
import pytest

from gait_platform.features import SegmentedTrial, balance_features
from gait_platform.features.balance import GAINS
from gait_platform.signals import Recording

RATE_HZ = 50


def trial(left_gain, bouts_s):
    """The motion is along gravity, so the magnitude's spread is proportional to it."""
    up = np.sin(2 * np.pi * np.arange(60 * RATE_HZ) / RATE_HZ)
    legs = {
        name: Recording(RATE_HZ, np.outer(9.81 + gain * up, [1, 0, 0]))
        for name, gain in (("left_foot", left_gain), ("right_foot", 1))
    }
    segmented = SegmentedTrial(legs)
    bouts = segmented.walking_bouts.reindex(range(len(bouts_s)))
    bouts[["start_s", "end_s"]] = np.array(bouts_s, float)
    segmented.walking_bouts = bouts
    return segmented


def test_pieces_cover_each_bout_of_four_seconds_or_more():
    rows = balance_features(trial(1, [(1, 4), (8, 13), (17, 46)]))
    assert rows[["start_s", "end_s"]].to_numpy().tolist() == [[8, 13], [17, 30], [30, 40], [40, 46]]


def test_the_planted_shifts_match_a_leg_with_that_gain():
    [usual] = balance_features(trial(1.2, [(0, 10)])).itertuples()
    assert usual.si_std == pytest.approx(2 * 0.2 / 2.2)
    for gain, left, right in zip(GAINS, usual.planted_left, usual.planted_right, strict=True):
        for ratio, shift in ((1.2 * gain, left), (1.2 / gain, right)):
            assert usual.si_std + shift == pytest.approx(2 * (ratio - 1) / (ratio + 1))
