"""On simulated marches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gait_platform.errors import TrainingError
from gait_platform.evaluation.metrics import mean_over
from gait_platform.methods.load_estimation.simulation import ERRANDS
from tests.methods.running import run
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow

METHOD, UNSEEN = "load_estimation", "leave_one_subject_out"


@pytest.fixture
def marches():
    study = simulated(METHOD)
    return study.only(study.trials["subject"] <= "s05")


def beats_the_median(result, protocol):
    return result.figure(protocol, "mae").high < result.figure(protocol, "mae", "constant").value


def test_the_load_is_recovered_and_better_with_the_bias_removed():
    result = trained(METHOD)
    assert beats_the_median(result, UNSEEN)
    assert beats_the_median(result, "personal")
    assert (
        result.figure("personal", "mae").value < result.figure("personal", "mae", "bias kept").value
    )
    assert 0.8 <= result.figure("personal", "interval_coverage").value <= 1
    assert result.evaluation.headline["protocol"] == "personal"


def test_the_model_is_not_clearly_worse_than_any_of_its_parts():
    """Clearly is by the 95% interval of the difference, over people."""
    trials = trained(METHOD).evaluation.details["trials"].query("not is_baseline")
    for part in ("lean", "personal lean", "pace", "shape", "pls 1,2", "staircase 1"):
        ours, theirs = ((trials[name] - trials["target"]).abs() for name in ("value", part))
        assert mean_over(ours - theirs, trials["subject"], lowest=-np.inf).low < 0, part


@pytest.mark.parametrize("variant", ["model", "bias kept"])
def test_the_interval_holds_at_every_length_with_and_without_calibration(variant):
    for seconds in (5, 20, 80):
        assert (
            trained(METHOD).figure("personal", f"interval_coverage_{seconds}_s", variant).value
            > 0.85
        )


def test_short_carries_are_found_between_their_stops_and_nothing_on_the_ride():
    carries = trained(METHOD)["carries"].query("trial == 'errands'")
    loads_kg, seconds = np.transpose(ERRANDS)
    starts_s = 8 + np.cumsum([0, *(2 * seconds + 16)])[:-1] + 120 * (np.arange(8) > 3)
    found = np.abs(starts_s - carries[["start_s"]].to_numpy()).argmin(axis=1)
    assert len(set(found)) == len(found) >= 6
    assert carries["start_s"].to_numpy() == pytest.approx(starts_s[found], abs=2.5)
    assert carries["end_s"].to_numpy() == pytest.approx((starts_s + seconds)[found], abs=2.5)
    assert ((carries["low"] <= loads_kg[found]) & (loads_kg[found] <= carries["high"])).mean() > 0.8
    [day] = trained(METHOD)["daily_exposure"].query("day == '2025-01-09'").itertuples()
    assert day.carries == len(carries)
    assert sum(level["value"] for level in day.minutes_by_level) == pytest.approx(
        day.minutes_loaded
    )
    assert day.load_kg_minutes == pytest.approx(loads_kg @ seconds / 60, rel=0.35)


def test_with_no_effect_it_does_not_beat_the_median():
    assert not any(beats_the_median(trained(METHOD, 0), p) for p in (UNSEEN, "personal"))


def test_with_shuffled_labels_it_does_not_beat_the_median():
    study = simulated(METHOD)
    study = study.only(study.trials["subject"] <= "s08")
    shuffled = np.random.default_rng(0).permutation(study.trials["target"])
    result = run(study.with_labels(target=shuffled, is_baseline=False))
    assert not beats_the_median(result, UNSEEN)
    assert "no better than the constant" in result.report().answer


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_subjects_labels_never_reach_their_own_estimates(marches, preset):
    study = marches.with_settings(preset=preset)
    is_changed = (study.trials["subject"] == "s02") & ~study.trials["is_baseline"]
    changed = study.with_labels(target=study.trials["target"].mask(is_changed, 70))
    before, after = (run(own).evaluation.trials for own in (study, changed))
    is_own = before["subject"] == "s02"
    pd.testing.assert_frame_equal(before[is_own], after[is_own])
    assert not np.allclose(before["value"][~is_own], after["value"][~is_own])


def test_several_studies_train_one_model_and_a_shared_name_is_held_out_of_both(marches):
    def split(table):
        return table.assign(study=table["study"].mask(table["day"] > "2025-01-06", "other"))

    plain = marches.with_labels(is_baseline=False)
    both = replace(plain, **{n: split(getattr(plain, n)) for n in ("trials", "features", "bouts")})
    one, two = (run(own).evaluation.trials for own in (plain, both))
    assert set(two["study"]) == {"sim_load", "other"}
    np.testing.assert_allclose(two["value"], one["value"])


def test_a_load_picked_up_and_put_down_shows_and_raises_overload():
    result = trained(METHOD)
    shift = result["frame_predictions"].query("trial == 'shift'").set_index("start_s")["value"].loc
    assert shift[360:720].min() > 10 + max(shift[:240].max(), shift[900:1080].max())
    [day] = result["daily_exposure"].query("subject == 's01' and day == '2025-01-08'").itertuples()
    assert day.minutes_walked == pytest.approx(21.5, abs=0.5)
    assert day.minutes_loaded_low <= 12 <= day.minutes_loaded_high
    assert day.minutes_loaded == pytest.approx(12, abs=2.5)
    # The 34 kg are over the usual limit, but their interval is too wide to show it.
    on_shift = "subject == 's01' and day == '2025-01-08'"
    assert result["alerts"].query(on_shift).empty
    [alert] = result.findings(overload_pct=10)["alerts"].query(on_shift).itertuples()
    assert alert.kind == "overload"
    assert "10% of body mass" in alert.message
    assert "with a 90% interval of" in alert.message


@pytest.mark.parametrize("settings", [{"overload_pct": 80}, {"target": "incline_deg"}])
def test_no_overload_below_the_limit_or_without_a_unit_of_mass(settings):
    assert trained(METHOD).findings(**settings)["alerts"].empty


def test_a_wearer_with_no_baseline_walk_is_named(marches):
    trials = marches.trials
    result = run(marches.with_labels(is_baseline=trials.is_baseline & (trials.subject != "s03")))
    assert "no bias removal, for: s03." in " ".join(result.evaluation.notes)


def test_too_little_data_says_what_is_needed(marches):
    cases = {
        "2 subjects gave about four strides .* 3 are needed": marches.only(
            marches.trials["subject"] <= "s02"
        ),
        "is 5 in every usable trial": marches.with_labels(target=5.0),
        "Set a larger `step`": marches.with_settings(step=0.01),
        "no trial has `load_kg`": marches.with_labels(target=np.nan, is_baseline=False),
        "gave no load_features": replace(marches, features=marches.features[:0]),
    }
    for message, study in cases.items():
        with pytest.raises(TrainingError, match=message):
            run(study)
