import numpy as np
import pandas as pd
import pytest

from gait_platform.analyses.exposure import per_day

KEY = {"study": "a", "subject": "s", "day": "2025-01-06", "trial": "shift"}


def day(loads, starts_s=None, is_unfamiliar=False, unit="kg"):
    """Frames of 60 s, by default every 30 s, of a person of 80 kg."""
    starts_s = 30.0 * np.arange(len(loads)) if starts_s is None else np.array(starts_s, float)
    scores = {"value": loads, "label": None, "is_loaded": np.array(loads) > 0}
    spans = {"start_s": starts_s, "end_s": starts_s + 60}
    frames = pd.DataFrame(KEY | spans | scores).assign(is_unfamiliar=is_unfamiliar)
    bouts = pd.DataFrame([KEY | {"start_s": 0, "end_s": 600}])
    return per_day(frames, bouts, pd.DataFrame([KEY | {"body_mass_kg": 80}]), unit).iloc[0]


def test_overlapping_frames_count_each_second_once():
    found = day([0, 20, 20, 0, 8, 0])
    expected = {"minutes_walked": 10, "minutes_scored": 3.5, "minutes_loaded": 1.5}
    expected |= {"loaded_bouts": 2, "mean_load": 16, "peak_load": 20, "mean_load_pct": 20}
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_a_long_pause_starts_a_new_bout():
    assert day([20, 20, 20], starts_s=[0, 100, 400])["loaded_bouts"] == 2


def test_pounds_are_converted_for_the_share_of_body_mass():
    assert day([44.092], unit="lb")["mean_load_pct"] == pytest.approx(25, abs=0.01)


def test_unfamiliar_frames_carry_no_load():
    found = day([20, 90], is_unfamiliar=[False, True])
    assert (found["peak_load"], found["minutes_unfamiliar"]) == (20, 0.75)
