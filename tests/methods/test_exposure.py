import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gait_platform.methods.exposure import per_day, with_seconds

KEY = {"study": "a", "subject": "s", "day": "2025-01-06", "trial": "shift"}


def day(loads, starts_s=None, walks_s=((0, 600),), unit="kg", is_read=True, **columns):
    """Frames of 60 s, by default every 30 s, of a person of 80 kg."""
    starts_s = 30.0 * np.arange(len(loads)) if starts_s is None else np.array(starts_s, float)
    scores = {"value": loads, "label": None, "loaded": np.array(loads) > 0, "is_unfamiliar": False}
    spans = {"start_s": starts_s, "end_s": starts_s + 60}
    frames = pd.DataFrame(KEY | spans | scores | columns)
    bouts = pd.DataFrame(walks_s, columns=["start_s", "end_s"]).assign(**KEY)
    trials = pd.DataFrame([KEY | {"body_mass_kg": 80, "is_read": is_read}])
    return per_day(with_seconds(frames, bouts), bouts, trials, unit).iloc[0]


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


def test_what_was_not_scored_is_not_called_unloaded():
    found = day([], walks_s=[(0, 50), (70, 110)])
    assert found[["minutes_scored", "minutes_unscored"]].tolist() == [0, 1.5]
    assert not {"minutes_loaded", "loaded_bouts"} & set(found.index)
    assert "minutes_loaded" not in day([20], is_unfamiliar=True)


def test_a_day_whose_recordings_were_refused_has_no_minutes_walked():
    assert "minutes_walked" not in day([], walks_s=[], is_read=False)


def test_a_stop_within_a_frame_is_not_counted():
    found = day([20, 20], walks_s=[(0, 40), (50, 100)])
    assert 60 * found[["minutes_walked", "minutes_scored", "minutes_loaded"]].to_numpy(float) == (
        pytest.approx([90, 80, 80])
    )


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(1, 30)), min_size=1, max_size=12))
def test_any_overlapping_strides_count_each_walked_second_once(spans):
    starts_s, lengths_s = np.array(spans, float).T
    found = day([1] * len(spans), starts_s, [(10, 40), (55, 90)], end_s=starts_s + lengths_s)
    covered = {second for start, length in spans for second in range(start, start + length)}
    walked = {*range(10, 40), *range(55, 90)}
    assert 60 * found["minutes_scored"] == pytest.approx(len(covered & walked))
    assert 60 * found["minutes_unscored"] == pytest.approx(len(walked - covered))


def test_minutes_are_weighted_by_the_probability_of_a_load():
    chances = np.array([0.02, 0.4, 0.7, 0.99])
    ends = {"surely_loaded": chances > 0.95, "possibly_loaded": chances > 0.05}
    found = day([0, 8, 12, 20], [0, 60, 120, 180], loaded=chances, **ends)
    assert found["minutes_loaded"] == pytest.approx(2.11)
    assert (found["minutes_loaded_low"], found["minutes_loaded_high"]) == (1, 3)
    assert found["mean_load"] == pytest.approx((3.2 + 8.4 + 19.8) / 2.11)
