"""On simulated ankle weights, and an injury from 22 January that has healed on the 29th."""

from dataclasses import replace

import pandas as pd
import pytest

from gait_platform.errors import TrainingError
from tests.methods.running import run
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow

METHOD, PROTOCOL = "asymmetry", "three_baseline_trials"


def test_auc_rises_with_the_weight():
    third, half, one, two = (
        trained(METHOD).figure(PROTOCOL, "auc", f"set 4 at {kg}").value
        for kg in (0.15, 0.23, 0.45, 0.91)
    )
    # Twelve walks cannot order the two lightest weights, which differ by 80 g.
    assert 0.5 < (third + half) / 2 < one < two
    assert two > 0.95


def test_with_no_effect_auc_is_at_chance_and_alerts_are_rare():
    result = trained(METHOD, 0)
    figure = result.figure(PROTOCOL, "auc")
    assert figure.low <= 0.5
    assert figure.value == pytest.approx(0.5, abs=0.15)
    assert len(result["alerts"]) <= 2  # 50 walks at 1%: three or more has a chance of 1 in 70


def test_the_injury_raises_alerts_that_name_the_side_and_end():
    alerts = trained(METHOD)["alerts"].query("day >= '2025-01-20'")
    assert (set(alerts["subject"]), set(alerts["side"])) == ({"s01"}, {"right"})
    assert alerts["day"].min() == "2025-01-22"
    assert "2025-01-25" <= alerts["day"].max() < "2025-01-29"
    assert alerts["message"].str.contains("towards the right").all()
    is_lasting = alerts["message"].str.startswith("Over the latest")
    assert is_lasting.sum() <= 1 < len(alerts)
    for alert in alerts[~is_lasting].itertuples():
        assert (
            f"1% of this person's usual walks are expected above {alert.threshold:.1f}"
            in alert.message
        )


def test_the_heaviest_weight_is_put_on_its_side():
    result = trained(METHOD)
    walks = result["predictions"].merge(result.outcome.trials).query("abs(target) > 0.9")
    assert len(walks) == 6
    assert ((walks["label"] == "left") == (walks["target"] > 0)).all()


def test_a_person_with_no_baseline_is_listed_and_the_others_keep_their_alerts():
    study = simulated(METHOD)
    result = run(study.only((study.trials["subject"] != "s02") | ~study.trials["is_baseline"]))
    expected = trained(METHOD)["alerts"].query("subject != 's02'").reset_index(drop=True)
    pd.testing.assert_frame_equal(*(t[["subject", "day"]] for t in (result["alerts"], expected)))
    assert result["alert_limits"]["threshold"].isna().tolist() == [False, True, False]
    [section] = [own for own in result.report().sections if own.title == "Subject s02"]
    assert section.blocks[0].startswith("No baseline yet")


def test_the_model_learns_from_baseline_walks_alone():
    study = simulated(METHOD).with_settings(preset="paper")
    study = study.only(study.trials["subject"] == "s02")
    with_later, without = run(study), run(study.only(study.trials["is_baseline"]))
    rows = study.rows
    pd.testing.assert_frame_equal(*(r.model.predict_trials(rows) for r in (with_later, without)))
    assert without.evaluation.headline["metric"] == "false_alarm_rate"


def test_a_baseline_walk_is_judged_by_a_model_without_it():
    result, rows = trained(METHOD), simulated(METHOD).rows
    inside = result.model.predict_trials(rows[rows["is_baseline"]])
    held_out = inside[["subject", "day", "trial"]].merge(result.evaluation.trials)
    assert len(held_out) == len(inside) == 18
    assert held_out["value"].mean() > inside["value"].mean()


def test_foot_and_shank_sensors_on_one_person_are_pointed_out():
    study = simulated(METHOD)
    study = study.only((study.trials["subject"] == "s02") & study.trials["is_baseline"])
    is_moved = study.features["day"] == "2025-01-08"
    sensors = study.features["sensors"].mask(is_moved, "left_shank+right_shank")
    [note] = run(replace(study, features=study.features.assign(sensors=sensors))).evaluation.notes
    assert "shank sensors, for: s02" in note


@pytest.mark.parametrize(("preset", "seconds"), [("default", 4), ("paper", 90)])
def test_with_no_baseline_at_all_it_says_how_much_is_needed(preset, seconds):
    with pytest.raises(TrainingError, match=f"it takes {seconds} s of steady walking"):
        run(simulated(METHOD).with_settings(preset=preset).with_labels(is_baseline=False))


def test_the_trend_follows_the_injury_to_its_recovery():
    trend = trained(METHOD)["asymmetry_trend"].query("subject == 's01' and day >= '2025-01-22'")
    states = trend["state"].drop_duplicates().tolist()
    assert states[:3] == ["changed", "recovering", "recovered"]
    assert trend["recovery_pct"].iloc[0] < 30
    assert trend.query("state == 'recovered'")["recovery_pct"].item() > 85


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_stricter_rate_shows_as_a_larger_smallest_change_and_less_power(preset):
    study = simulated(METHOD).with_settings(preset=preset)
    study = study.only(study.trials["is_baseline"] & (study.trials["subject"] == "s01"))
    usual, deaf = (run(study.with_settings(false_alarm_rate=rate)) for rate in (0.01, 1e-9))
    small, large = (r["alert_limits"]["smallest_si_std_change"].item() for r in (usual, deaf))
    assert 0.01 < small < 0.3
    assert not large < 3 * small
    assert usual.evaluation.evidence.power["s01"] > deaf.evaluation.evidence.power["s01"] + 0.3


def test_a_renewed_baseline_judges_only_the_walks_from_its_first_day():
    study = simulated(METHOD)
    study = study.only(study.trials["subject"] == "s01")
    is_new = study.trials["day"].between("2025-01-23", "2025-01-25")
    study = study.with_labels(is_baseline=study.trials["is_baseline"] | is_new)
    result = run(study.with_settings(renew_after_days=7))
    trend = result["asymmetry_trend"].set_index("day")
    assert trend["baseline_day"][["2025-01-22", "2025-01-26"]].tolist() == [
        "2025-01-06",
        "2025-01-23",
    ]
    # The limp is a change from the first baseline, and its healing is one from the second.
    assert trend["si_std_change"]["2025-01-22"] < -0.1 < 0.1 < trend["si_std_change"].iloc[-1]
    assert "2025-01-22" in set(result["alerts"]["day"])


def test_short_bouts_alone_make_a_baseline_and_raise_alerts():
    study = simulated(METHOD)
    pieces = study.by_name(study.features)["balance_features"].query("start_s < 25")
    alerts = run(replace(study, features=pieces.dropna(axis="columns", how="all")))["alerts"]
    assert alerts.query("day >= '2025-01-20'")["day"].min() == "2025-01-22"
