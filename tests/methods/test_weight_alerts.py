"""The weight alerts on synthetic days: a person of 70 kg, with a scatter of 1.2%."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_days import alerts_of, dates, weighings, weight_findings, with_bag
from gait_platform.methods.insole_weight.findings import weight_trend


def trend_of(values, every=1):
    return weight_trend(pd.Series(values, dates(len(values), every), float), 0.01, 4)[0]


def test_a_week_is_compared_with_the_first_from_the_fourteenth_day():
    trend = trend_of(-0.2 * np.arange(21))
    assert trend["weekly_change_pct"].first_valid_index() == 13
    assert trend["weekly_change_pct"].iloc[-1] == pytest.approx(100 * (96.6 / 99.4 - 1))
    assert trend["step_pct"].isna().all()


def test_a_step_is_called_on_its_second_day_unless_a_long_pause_explains_it():
    values = [0] * 5 + [-6] * 16
    trend = trend_of(values)
    assert trend["step_pct"].dropna().to_dict() == {6: pytest.approx(-6)}
    assert trend["weekly_change_pct"].dropna().tolist() == pytest.approx([0] * 8, abs=1e-9)
    assert trend_of(values, every=30)["step_pct"].isna().all()


def test_the_loss_so_far_is_carried_across_a_step():
    levels = np.r_[[1] * 7, np.linspace(1, 0.97, 14), [0.97] * 7, [0.97 * 1.2] * 14]
    assert trend_of(100 * (levels - 1))["weekly_change_pct"].iloc[-1] == pytest.approx(-3)


@pytest.mark.parametrize("odd", [[8], [-8], [8, -8], [8, 20]])
def test_odd_days_are_left_out_and_are_no_step(odd):
    trend = trend_of([0] * 15 + odd + [0] * 5)
    assert trend["is_outlier"].sum() == len(odd)
    assert trend["step_pct"].isna().all()
    assert trend["weekly_change_pct"].abs().max() == 0


def test_a_load_that_is_carried_for_some_days_leaves_no_trace():
    trend = trend_of([0] * 15 + [8, 9, 8] + [0] * 8)
    assert trend["step_pct"].count() == 1
    assert trend["weekly_change_pct"].iloc[-8:].tolist() == [0] * 8


def test_later_days_never_change_an_earlier_one():
    values = np.random.default_rng(0).normal(0, 1.5, 40) + 9 * (np.arange(40) > 23)
    pd.testing.assert_frame_equal(trend_of(values)[:25], trend_of(values[:25]))


def test_five_kilograms_in_half_a_year_are_caught_despite_a_bag():
    assert alerts_of(with_bag(weighings(30, 5)), "weight_loss")["subject"].nunique() >= 29


def test_steady_people_get_no_more_alerts_than_stated():
    alerts = weight_findings(weighings(40, 0), loss_kg=0.01)["alerts"]
    assert 0 < len(alerts) <= 0.01 * 40 * 167 / 7


@pytest.mark.parametrize("loss_kg", [3, 0.01])
def test_the_smallest_loss_is_caught_four_times_in_five_after_the_stated_delay(loss_kg):
    limits = weight_findings(weighings(10, 0, 63), loss_kg)["alert_limits"]
    lost_kg = limits["smallest_change_kg"].mean() * np.clip((np.arange(63) - 6) / 28, 0, 1)
    alerts = alerts_of(weighings(100, lost_kg, 63, seed=1), "weight_loss", loss_kg)
    days = pd.to_datetime(alerts.groupby("subject")["day"].min()) - pd.Timestamp(dates(7)[-1])
    assert len(days) == pytest.approx(80, abs=12)
    assert days.dt.days.median() == pytest.approx(limits["delay_days"].mean(), abs=5)


def test_one_day_or_a_walk_a_week_gives_no_smallest_loss():
    for tables in (
        weight_findings(weighings(1, 0, 1)),
        weight_findings(weighings(1, 0, 9), every=7),
    ):
        assert tables["alert_limits"]["smallest_change_kg"].isna().tolist() == [True]
