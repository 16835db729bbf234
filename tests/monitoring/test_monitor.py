"""The engine for daily series, against closed forms, plain loops and simulated people."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gait_platform.monitoring.baseline import Baseline, renewals, variance_of_median
from gait_platform.monitoring.episodes import alert_days
from gait_platform.monitoring.estimates import Series
from gait_platform.monitoring.monitor import Monitor
from gait_platform.monitoring.power import smallest_lasting_change
from gait_platform.monitoring.scatter import (
    Scatter,
    robust_sd,
    running_scatter,
    successive_differences,
    with_other_people,
)

PRIOR = Scatter(1, 20)


def follow(values, every=1, rate=0.02, **options):
    days = every * np.arange(len(values))
    return Monitor(**options).follow_from_start(days, np.array(values, float), 14, PRIOR, rate)


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def test_the_baseline_is_the_median_of_the_earlier_baseline_days():
    values, is_baseline = noise(12), np.arange(12) % 3 != 2
    expected = [np.median(values[:now][is_baseline[:now]]) for now in range(1, 12)]
    level = Baseline.of(values, is_baseline).level
    assert np.isnan(level[0])
    assert level[1:] == pytest.approx(expected)


@pytest.mark.parametrize("days", [1, 2, 3, 7, 14])
def test_the_variance_of_a_median_matches_a_simulation(days):
    medians = np.median(noise((20_000, days)), axis=1)
    assert variance_of_median(np.array(days)) == pytest.approx(medians.var(), rel=0.08)


def test_means_and_the_trend_match_plain_formulas():
    days = np.cumsum(np.random.default_rng(0).integers(1, 4, 40))
    values, wide = (
        noise(40) + days / 20,
        np.full(40, 100.0),
    )  # too wide for any day to be an outlier
    series = Series(days, values, np.arange(40) < 5, wide, np.zeros(40))
    mean, trend = series.moving_mean(np.arange(40) - 6), series.trend()
    assert mean.change[-1] == pytest.approx(values[-7:].mean() - np.median(values[:5]))
    assert trend.change[-1] == pytest.approx(stats.linregress(days, values).slope * np.ptp(days))
    assert trend.error[-1] == pytest.approx(100 * np.ptp(days) / np.sqrt(40 * days.var()))


def test_the_second_day_gets_a_t_test_with_the_whole_rate():
    limit = stats.t.isf(0.01, 20) * np.sqrt(2)
    assert follow([0, 1.01 * limit]).is_changed.tolist() == [False, True]
    assert follow([0, -0.99 * limit]).is_changed.tolist() == [False, False]


def test_scatter_is_learned_despite_a_trend_a_step_and_wrong_days():
    days = np.arange(600)
    values = 3 * noise(600) + days / 10 + 50 * (days > 300) + 40 * (days % 100 == 50)
    sd, freedom = running_scatter(successive_differences(days, values), PRIOR, np.zeros(600))
    assert sd[-1] == pytest.approx(3, rel=0.12)
    assert freedom[-1] == pytest.approx(20 + 599 * 2 / 3)


def test_improvement_is_not_learned_as_scatter():
    assert robust_sd(5 + noise(2000)) == pytest.approx(1, rel=0.05)
    assert np.isnan(successive_differences(21 * np.arange(4), np.arange(4.0))).all()


def test_many_people_outweigh_the_assumed_scatter_and_one_does_not():
    differences = 3 * noise(1000)
    crowd, one = (with_other_people(PRIOR, differences, np.arange(1000) % n).sd for n in (50, 1))
    assert crowd == pytest.approx(3, rel=0.1)
    assert 1 < one < 2.2


def test_a_wrong_first_day_leaves_the_baseline_on_the_third():
    course = follow([-10, *0.5 * noise(40)])
    assert np.flatnonzero(course.is_changed).tolist() == [1]
    assert np.abs(course.baseline[2:]).max() < 0.5


def test_one_wrong_day_is_no_lasting_change_and_a_second_one_does_not_alert():
    values = 0.8 * noise(80)
    values[[30, 50]] = -12
    assert np.flatnonzero(follow(values).is_changed).tolist() == [30]


def test_a_change_within_the_baseline_period_is_not_absorbed():
    course = follow(0.5 * noise(30) - 4 * (np.arange(30) >= 7))
    assert course.is_changed[10:].all()
    assert course.baseline[-1] == pytest.approx(0, abs=0.5)
    assert (course.episodes.start[-1], round(course.episodes.size[-1])) == (7, -4)


def test_a_change_is_followed_to_its_recovery_and_then_stays_quiet():
    values = 0.5 * noise(70) + 6 * np.isin(np.arange(70), range(20, 35))
    episodes = follow(values).episodes
    assert set(episodes.state[22:35]) == {"changed"}
    assert np.flatnonzero(episodes.state == "recovered").tolist() == [38]
    assert set(episodes.state[39:]) == {"usual"}
    assert episodes.recovery[38] > 0.8


def test_a_change_under_the_minimum_never_counts():
    values = 0.1 * noise(200) + 0.8 * (np.arange(200) > 100)
    assert follow(values).is_changed.any()
    assert not follow(values, min_change=1.5).is_changed.any()


@pytest.mark.parametrize("every", [1, 3, 21])
def test_steady_people_are_flagged_no_more_than_stated(every):
    flags = np.concatenate([follow(noise(60, seed), every, 0.05).is_changed for seed in range(150)])
    assert 0.002 < flags.mean() <= 0.05


def test_the_detectable_change_of_a_day_is_found_four_times_in_five():
    size = follow([0, 0]).detectable_change[1]
    assert np.mean(
        [follow(noise(2, s) + np.array([0, size])).is_changed[1] for s in range(400)]
    ) == pytest.approx(0.8, abs=0.06)


def test_the_smallest_lasting_change_is_found_about_four_times_in_five():
    monitor, days = Monitor(tests_trend=False), np.arange(70)
    smallest = smallest_lasting_change(monitor, np.ones(1), Scatter(1, 55), 0.1, 0.02, 28)
    shift = smallest.change * (days >= 42)
    courses = [
        monitor.follow(days, noise(70, s) + shift, days < 15, PRIOR, 0.02) for s in range(200)
    ]
    assert np.mean([course.is_changed[42:].any() for course in courses]) == pytest.approx(
        0.8, abs=0.1
    )


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.integers(1, 49))
def test_later_days_never_change_an_earlier_one(seed, cut):
    rng = np.random.default_rng(seed)
    days = np.cumsum(rng.choice([1, 1, 2, 5, 20], 50))
    values = rng.standard_t(2, 50) + 5 * (np.arange(50) > rng.integers(50))
    whole, early = (
        asdict(Monitor(rate_days=7).follow_from_start(days[:n], values[:n], 14, PRIOR, 0.05))
        for n in (50, cut)
    )
    for results in (whole, early):
        results |= results.pop("episodes")
    np.testing.assert_equal({name: found[:cut] for name, found in whole.items()}, early)


def test_a_lasting_change_alerts_at_its_start_and_then_weekly():
    days = np.arange(30)
    assert days[alert_days(days, days >= 10)].tolist() == [10, 17, 24]
    kinds = [None] * 12 + ["lower"] * 3 + [None] + ["lower"] * 14
    assert days[alert_days(days, days >= 10, kinds)].tolist() == [10, 12, 19, 26]


def test_a_gap_between_baseline_days_begins_a_new_baseline():
    assert renewals(np.array([1, 2, 2, 30, 31, 90]), 7).tolist() == [30, 90]
    assert not len(renewals(np.array([1, 90]), None))
