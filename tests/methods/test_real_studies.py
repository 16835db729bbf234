"""The targets on public recordings. Incline and surface say nothing about carried load."""

import pytest

from benchmarks import planted_limp, short_walks
from tests.methods.running import prepare, run


@pytest.fixture(scope="module")
def sports(real_data):
    return prepare(real_data / "studies" / "daily_sports")


def test_incline_of_unseen_people(sports):
    result = run(sports["incline"])
    headline = result.evaluation.headline
    assert (headline["protocol"], headline["metric"]) == ("leave_one_subject_out", "mae")
    assert headline["value"] <= 1.5
    assert result.figure(headline["protocol"], "mae", "baseline").value == pytest.approx(5)
    assert not result["predictions"]["trial"].isin(["sitting", "standing"]).any()


def test_incline_from_walks_of_ten_seconds(real_data):
    trials = short_walks.held_out(real_data / "studies", is_short=True)
    assert len(trials) >= 0.95 * short_walks.SHORT_WALKS
    assert trials["error"].mean() <= 3
    assert trials["target"].between(trials["low"], trials["high"]).mean() >= 0.85


@pytest.mark.parametrize("change", ["played 15% faster", "tilted 20° forward", "turned 20°"])
def test_pace_and_mounting_do_not_read_as_incline(real_data, change):
    before, after = (
        short_walks.held_out(real_data / "studies", False, how)["error"].mean()
        for how in (None, short_walks.CHANGES[change])
    )
    assert after <= 1.25 * before


def test_surface_on_the_same_day_with_the_figure_across_subjects_beside_it(sports):
    result = run(sports["surface"])
    headline = result.evaluation.headline
    assert (headline["protocol"], headline["metric"]) == ("same_day", "accuracy")
    assert headline["value"] >= 0.98
    ours, papers = (
        result.figure("across_subjects", "accuracy", v) for v in ("model", "paper preset")
    )
    assert ours.value > papers.value
    assert f"{ours.value:.1%} for a person it has not seen" in result.report().answer


def test_one_baseline_walk_after_a_stroke_scores_but_raises_no_alert(real_data):
    result = run(prepare(real_data / "studies" / "stroke_treadmill")["asymmetry"])
    later = result["predictions"].query("trial == 'walk2'")
    assert later["value"].notna().sum() == result.outcome.trials["subject"].nunique()
    assert result["alerts"].empty
    assert "no alert can be raised" in result.report().answer


def test_steps_in_real_insoles_call_for_recalibration_and_are_no_weight_loss(real_data):
    result = run(prepare(real_data / "studies" / "force_insoles")["weight"])
    alerts, trend = result["alerts"], result["weight_trend"]
    assert set(alerts["kind"]) == {"recalibrate"}
    assert alerts["subject"].tolist() == ["JuPt01", "JuPt06", "JuPt10", "JuPt15", "JuPt28"]
    assert trend.query("subject == 'JuPt24'")["is_outlier"].tolist() == [False, True]
    later = result["predictions"].query("day > '2020-01-01'")
    assert ((later["low"] <= 0) & (later["high"] >= 0)).mean() >= 0.9
    assert (later["high"] - later["low"])[later["value"].abs() < 4].max() < 7


@pytest.mark.parametrize(
    ("change", "fewest", "most"),
    [
        ("left × 1.4", 13, 16),
        ("right × 1.4", 13, 16),
        ("pattern", 3, 16),
        ("unchanged", 0, 1),
        ("slowed by 15%", 0, 1),
    ],
)
def test_changes_planted_in_real_walks_alert_and_pace_does_not(real_data, change, fewest, most):
    baseline = planted_limp.baselines(real_data / "studies", "daily_sports")
    later = planted_limp.later(real_data / "studies", "daily_sports", change)
    for borrows in (False, True):
        walks = planted_limp.scored(baseline, later, borrows)
        assert fewest <= walks["is_alert"].sum() <= most
        if "1.4" in change:
            assert set(walks.query("is_alert")["label"]) == {change.split()[0]}


def test_real_walks_on_other_ground_that_alert_are_called_unlike_the_baseline(real_data):
    walks = planted_limp.elsewhere(real_data / "studies", borrows=True)
    assert len(walks) == 16
    assert (walks["is_alert"] & ~walks["is_unfamiliar"]).sum() <= 1


def test_the_stated_smallest_change_is_caught_in_most_later_real_walks(real_data):
    """Not in four of five: these walks drift more than their first four minutes show."""
    assert 0.5 < planted_limp.at_smallest_change(real_data / "studies", "daily_sports").mean() < 1
