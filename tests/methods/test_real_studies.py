"""The targets on public recordings. Incline and surface say nothing about carried load."""

import pytest

from benchmarks import short_walks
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
    alerts = run(prepare(real_data / "studies" / "force_insoles")["weight"])["alerts"]
    assert set(alerts["kind"]) == {"recalibrate"}
    assert {"JuPt01", "JuPt24"} <= set(alerts["subject"])
