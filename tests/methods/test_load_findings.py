"""What load estimates may and may not be taken to say. The estimates here are made up."""

import numpy as np
import pandas as pd
import pytest

from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.results import Evaluation, Scored
from gait_platform.methods.load_estimation.estimator import bounds
from tests.methods.running import METHODS

KEY = {"study": "a", "day": "2025-01-06"}


def frames_of(subject, trial, values, half_width):
    values = np.asarray(values, float)
    spans = {"start_s": 60.0 * np.arange(len(values)), "end_s": 60.0 * np.arange(len(values)) + 60}
    scores = {
        "value": values,
        "low": np.maximum(values - half_width, 0),
        "high": values + half_width,
    }
    rest = {"label": None, "bound": None, "is_personal": False, "is_unfamiliar": False}
    return pd.DataFrame(KEY | {"subject": subject, "trial": trial} | spans | scores | rest)


def findings(values, trained, scatter=2, mass_kg=60, **settings):
    """For a day of one-minute frames, from a model whose estimates scatter about the truth."""
    rng, half_width = np.random.default_rng(0), 1.645 * scatter
    held_out = pd.concat(
        frames_of(
            f"s{n}",
            f"t{load}",
            rng.normal(load, scatter, 9).clip(min(trained), max(trained)),
            half_width,
        ).assign(target=load)
        for n in range(12)
        for load in trained
    )
    trials = held_out.drop_duplicates(["subject", "trial"])
    evaluation = Evaluation(
        pd.DataFrame(), Evidence("MAE"), trials, held_out.drop(columns="target"), {"trials": trials}
    )
    frames = frames_of("new", "shift", values, half_width)
    day = frames[:1].assign(body_mass_kg=mass_kg, is_read=True)
    analysis = METHODS["load_estimation"](method="load_estimation", target="load_kg", **settings)
    found = analysis.findings(Scored(day, frames, frames, frames, evaluation))
    return (
        found["daily_exposure"].iloc[0],
        found["alerts"],
        " ".join(analysis.notes(day, evaluation)),
    )


def test_with_no_unloaded_walk_trained_nothing_is_called_loaded_or_too_heavy():
    day, alerts, notes = findings([20] * 10, trained=[20, 35])
    assert alerts.empty
    assert "minutes_loaded" not in day
    assert "no unloaded walk was trained on" in notes
    assert (
        "off for new: their limit of 18.0 kg is outside the trained range of 20.0 to 35.0" in notes
    )


@pytest.mark.parametrize(
    ("mass_kg", "note"),
    [
        (80, "limit of 24.0 kg is outside"),
        (60, "not even the heaviest trained load"),
        (np.nan, "give `body_mass_kg`"),
    ],
)
def test_an_alert_that_could_never_fire_is_said_to_be_off(mass_kg, note):
    assert note in findings([20] * 10, trained=[0, 10, 20], mass_kg=mass_kg)[2]


@pytest.mark.parametrize(("scatter", "alerted"), [(2, 1), (9, 0)])
def test_an_overload_takes_an_interval_above_the_limit(scatter, alerted):
    _, alerts, notes = findings([23] * 10, [0, 20, 40], scatter)
    assert (len(alerts), notes) == (alerted, "")
    assert alerts["message"].str.endswith("19.7 to 26.3 kg. The model is unproven.").all()


def test_light_loads_count_and_the_mean_load_is_not_inflated():
    """Half the day is unloaded. Counting the frames whose interval leaves out zero would give
    too few minutes, of too heavy a load."""
    loads = np.repeat([0, 0, 10, 20], 150)
    values = np.random.default_rng(1).normal(loads, 9).clip(0, 20)
    day, *_ = findings(values, [0, 10, 20], scatter=9)
    assert np.sum(values > 1.645 * 9) < 200
    assert day["minutes_loaded"] == pytest.approx(300, rel=0.1)
    assert day["mean_load"] == pytest.approx(15, rel=0.2)
    assert day["minutes_loaded_low"] < 300 < day["minutes_loaded_high"]


def test_a_precise_model_gives_the_minutes_closely():
    day, *_ = findings([0] * 10 + [19] * 5, [0, 20, 40])
    found = day[["minutes_loaded_low", "minutes_loaded", "minutes_loaded_high", "mean_load"]]
    assert found.tolist() == pytest.approx([5, 5, 5, 19], abs=0.1)


def test_the_studys_own_limit_decides_what_is_loaded():
    day, *_ = findings([20, 24, 26, 35], [20, 35], loaded_above=25)
    assert day[["minutes_loaded_low", "minutes_loaded", "minutes_loaded_high"]].tolist() == [
        1,
        2,
        3,
    ]


def test_estimates_at_the_ends_of_the_trained_range_are_marked():
    marks = bounds(np.array([0, 4, 10, 15.7, 19, 20]), np.array([8, 2, 30, 8, 0.5, 0]), (0, 20))
    assert marks.tolist() == ["at most", None, None, "at least", None, "at least"]
    assert [bounds(np.array([low + 3]), 9, (low, 35))[0] for low in (0, 20)] == [None, "at most"]
