"""Public recordings, cut short or with changes planted. Incline says nothing about carried load."""

import pytest

from benchmarks import changes, load_targets, planted_limp, short_walks

pytestmark = pytest.mark.slow


def test_incline_from_walks_of_ten_seconds(real_data):
    trials = short_walks.held_out(real_data / "studies", is_short=True)
    assert len(trials) >= 0.95 * short_walks.SHORT_WALKS
    assert trials["error"].mean() <= 3
    assert trials["target"].between(trials["low"], trials["high"]).mean() >= 0.85


def test_knowing_the_two_inclines_halves_the_error(real_data):
    assert short_walks.held_out(real_data / "studies", False, masses=(0, 15))["error"].mean() <= 1.5


def test_stride_length_beats_pace_alone_and_one_calibration_walk_halves_the_error(real_data):
    trials, pace_error = load_targets.stride_lengths(real_data / "studies")
    assert trials.query("not is_personal")["error"].mean() <= 11.4 < pace_error
    without, calibrated = load_targets.without_and_with(trials)
    assert calibrated < 0.5 * without
    assert trials.groupby("is_personal")["is_covered"].mean().between(0.85, 0.95).all()


@pytest.mark.parametrize("change", ["played 15% faster", "tilted 20° forward", "turned 20°"])
def test_pace_and_mounting_do_not_read_as_incline(real_data, change):
    before, after = (
        short_walks.held_out(real_data / "studies", False, how)["error"].mean()
        for how in (None, short_walks.CHANGES[change])
    )
    assert after <= 1.25 * before


@pytest.mark.parametrize(
    ("change", "fewest", "most"),
    [
        ("left × 1.4", 13, 16),
        ("right × 1.4", 13, 16),
        ("left 120 ms late", 13, 16),
        ("pattern", 3, 16),
        ("pattern, and slowed by 15%", 3, 16),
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
        if change.startswith(("left", "right")):
            assert set(walks.query("is_alert")["label"]) == {change.split()[0]}


def test_real_walks_on_other_ground_that_alert_are_called_unlike_the_baseline(real_data):
    walks = planted_limp.elsewhere(real_data / "studies", borrows=True)
    assert len(walks) == 16
    assert (walks["is_alert"] & ~walks["is_unfamiliar"]).sum() <= 1


def test_the_stated_smallest_change_is_caught_in_four_of_five_later_real_walks(real_data):
    assert 0.8 <= planted_limp.at_smallest_change(real_data / "studies", "daily_sports").mean() < 1


def test_asymmetry_is_quiet_on_a_real_second_day_and_keeps_its_promise_there(real_data):
    walks = planted_limp.next_days(real_data / "studies").set_index("trial")
    assert walks.loc["unchanged", "threshold"].count() == 26
    assert walks.loc["unchanged", "is_alert"].sum() <= 1
    assert 0.8 <= walks.loc[["left", "right"], "is_alert"].mean() < 1


def test_gait_change_is_quiet_on_a_real_second_day_unless_it_is_slowed(real_data):
    assert changes.second_days_alerted(real_data / "studies", is_slowed=False) <= 1
    assert changes.second_days_alerted(real_data / "studies", is_slowed=True) >= 19


def test_gait_change_follows_real_recovery(real_data):
    visits = changes.visits(real_data / "studies")
    size, is_alerted = visits["change"].abs(), visits["is_alerted"]
    assert is_alerted[size >= 0.2].tolist() == [True] * 6
    assert (is_alerted[size < 0.05].sum(), (size < 0.05).sum()) in {(0, 13), (1, 13)}
