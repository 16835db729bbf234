from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gait_platform.methods import carries

KEY = {"study": "a", "subject": "s", "day": "2025-01-06", "trial": "shift"}


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_the_change_points_are_the_best_of_all_possible(seed, size):
    values = np.random.default_rng(seed).normal(0, 2.5, size)

    def cost(cuts):
        pieces = np.split(values, cuts)
        return sum(len(p) * p.var() for p in pieces) + 2 * np.log(size + 1) * len(pieces)

    every = (list(c) for n in range(size) for c in combinations(range(1, size), n))
    assert carries.change_points(values) == [0, *min(every, key=cost)]


def test_a_stretch_ends_at_a_new_load_or_a_stop_and_not_at_noise():
    values = np.repeat([0, 20, 20], 30) + np.random.default_rng(0).normal(0, 3, 90)
    start_s = 5.0 * np.arange(90) + np.repeat([0, 0, 10], 30)
    times = {"start_s": start_s, "end_s": start_s + 5}
    frames = pd.DataFrame(KEY | times | {"value": values, "high": values + 3 * 1.645})
    assert carries.steady_stretches(frames).tolist() == np.repeat([1, 2, 3], 30).tolist()


def test_a_carry_of_a_class_outlasts_a_flicker_and_takes_its_longest_level():
    labels = np.repeat(["none", "hands", "none", "hands", "side"], [5, 6, 1, 8, 4])
    levels = np.repeat([None, "light", "heavy", "light"], [5, 3, 12, 4])
    times = {"start_s": np.arange(24.0), "end_s": np.arange(24.0) + 1, "walked_s": 1.0}
    scores = {"label": labels, "level": levels, "loaded": labels != "none", "probability": 0.9}
    found = carries.of_classes(pd.DataFrame(KEY | times | scores))
    assert found[["start_s", "end_s", "label", "level"]].to_numpy().tolist() == [
        [5, 20, "hands", "heavy"],
        [20, 24, "side", "light"],
    ]
    assert found["probability"].tolist() == pytest.approx([0.9, 0.9])
