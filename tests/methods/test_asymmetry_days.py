"""Asymmetry alerts over many days of synthetic walks, whose index has a known scatter."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_days import dates
from gait_platform.features.balance import GAINS
from gait_platform.methods.asymmetry import Asymmetry
from gait_platform.study.trial import TRIAL_KEY
from tests.methods.running import Prepared, run

pytestmark = pytest.mark.slow

PEOPLE, BASELINE_DAYS, LATER_DAYS, SCATTER = 30, 8, 30, 0.02
PLANTED = 2 * (GAINS - 1) / (GAINS + 1)


@cache
def followed(walks_a_day=1, shift=0.0):
    """Each walk is one piece. The `shift` begins after the baseline."""
    rng, days = np.random.default_rng(0), BASELINE_DAYS + LATER_DAYS
    subject, day, trial = np.indices((PEOPLE, days, walks_a_day)).reshape(3, -1)
    key = {"study": "a", "subject": subject, "day": dates(days)[day], "trial": trial}
    trials = pd.DataFrame(key).astype(str).assign(is_baseline=day < BASELINE_DAYS, target=np.nan)
    rows = trials[TRIAL_KEY].assign(
        start_s=0.0,
        end_s=10.0,
        stride_s=1.0,
        is_walking=True,
        sensors="left_foot+right_foot",
        si_std=rng.normal(0, SCATTER, len(day)) + shift * (day >= BASELINE_DAYS),
        planted_left=[PLANTED] * len(day),
        planted_right=[-PLANTED] * len(day),
    )
    return run(Prepared(Asymmetry(method="asymmetry"), trials, rows, rows[:0]))


@pytest.mark.parametrize("daily_rate", [0.02, 0.2])
def test_a_day_of_many_walks_has_no_more_false_alarms_than_stated(daily_rate):
    tables = followed(walks_a_day=12).findings(daily_false_alarm_rate=daily_rate)
    assert daily_rate / 10 < len(tables["alerts"]) / (PEOPLE * LATER_DAYS) <= daily_rate
    assert (tables["alert_limits"]["false_alarms_per_month"] <= 30 * daily_rate + 1e-9).all()


def test_the_rate_of_single_walks_keeps_its_meaning():
    walks = followed(walks_a_day=12)["predictions"].query(f"day > '{dates(BASELINE_DAYS)[-1]}'")
    assert (walks["value"] > walks["threshold"]).mean() == pytest.approx(0.01, abs=0.005)


def test_the_smallest_change_of_one_walk_is_caught_four_times_in_five():
    result = followed(shift=followed()["alert_limits"]["smallest_si_std_change"].mean())
    walks = result["predictions"].query(f"day > '{dates(BASELINE_DAYS)[-1]}'")
    assert (walks["value"] > walks["threshold"]).mean() == pytest.approx(0.8, abs=0.1)


def test_a_lasting_change_too_small_for_one_walk_is_caught_as_stated():
    limits = followed()["alert_limits"].median(numeric_only=True)
    assert limits["smallest_lasting_change_pct"] < limits["smallest_change_pct"] / 2
    gain = 1 + limits["smallest_lasting_change_pct"] / 100
    result = followed(shift=2 * (gain - 1) / (gain + 1))
    lasting = result["alerts"][result["alerts"]["message"].str.startswith("Over the latest")]
    assert lasting["subject"].nunique() >= 0.7 * PEOPLE
    assert set(lasting["side"]) == {"left"}
    walks = result["predictions"]
    assert (walks["value"] > walks["threshold"]).mean() < 0.25


def test_later_days_never_change_an_earlier_one():
    result = followed(shift=0.04)
    is_early = f"day < '{dates(25)[-1]}'"
    cut = replace(result.scored, predictions=result.scored.predictions.query(is_early))
    for name in ("alerts", "asymmetry_trend"):
        whole, early = (result.analysis.findings(s)[name] for s in (result.scored, cut))
        pd.testing.assert_frame_equal(whole.query(is_early).reset_index(drop=True), early)
