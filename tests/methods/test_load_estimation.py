"""On simulated marches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import load_targets
from gait_platform.errors import TrainingError
from gait_platform.evaluation.metrics import mean_over
from gait_platform.methods.load_estimation.simulation import ERRANDS
from tests.methods.running import run
from tests.methods.studies import paper_marches, simulated, trained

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


def test_the_model_is_not_clearly_worse_than_any_of_its_regressions():
    """Clearly is by the 95% interval of the difference, over people."""
    trials = trained(METHOD).evaluation.details["trials"].query("not is_baseline")
    for part in ("lean", "tilt", "pace", "shape"):
        ours, theirs = ((trials[name] - trials["target"]).abs() for name in ("value", part))
        assert mean_over(ours - theirs, trials["subject"], lowest=-np.inf).low < 0, part


@pytest.mark.parametrize("variant", ["model", "bias kept"])
def test_the_interval_holds_at_every_length_with_and_without_calibration(variant):
    """With 12 people, one study's coverage has a standard error of about 0.05."""
    shares = [
        trained(METHOD).figure("personal", f"interval_coverage_{seconds}_s", variant).value
        for seconds in (5, 20, 80)
    ]
    assert min(shares) > 0.8
    assert np.ptp(shares) < 0.06


def test_over_three_studies_a_loaded_calibration_walk_pays_and_the_intervals_hold():
    trials = load_targets.simulated_loads(range(100, 103), "target >= 20")
    without, calibrated = load_targets.without_and_with(trials)
    assert calibrated <= 3.7 < without <= 4.8
    assert trials.groupby("is_personal")["is_covered"].mean().min() >= 0.85
    assert trials.query("is_personal").eval("high - low").mean() < 15


@pytest.fixture(scope="module")
def workplace():
    """The errands' masses are given, and each person's first loaded march calibrates them too."""
    study = simulated(METHOD).with_settings(masses=(0, 20, 25, 30, 35))
    heavy = study.trials[study.trials["target"] >= 20].groupby("subject").head(1)
    is_known = study.trials["is_baseline"] | study.trials.index.isin(heavy.index)
    return run(study.with_labels(is_baseline=is_known))


def test_every_short_carry_is_found_between_its_stops_and_nothing_on_the_ride(workplace):
    carries = workplace["carries"].query("trial == 'errands'")
    loads_kg, seconds = np.transpose(ERRANDS)
    starts_s = 8 + np.cumsum([0, *(2 * seconds + 16)])[:-1] + 120 * (np.arange(8) > 3)
    assert carries["start_s"].to_numpy() == pytest.approx(starts_s, abs=2.5)
    assert carries["end_s"].to_numpy() == pytest.approx(starts_s + seconds, abs=2.5)
    assert ((carries["low"] <= loads_kg) & (loads_kg <= carries["high"])).mean() > 0.8
    for masses in carries["mass_probabilities"]:
        assert [mass["key"] for mass in masses] == ["0", "20", "25", "30", "35"]
        assert sum(mass["value"] for mass in masses) == pytest.approx(1)
    [day] = workplace["daily_exposure"].query("day == '2025-01-09'").itertuples()
    assert day.carries == len(ERRANDS)
    assert day.cumulative_mass_kg == pytest.approx(loads_kg.sum(), rel=0.15)
    assert day.cumulative_mass_low_kg <= loads_kg.sum() <= day.cumulative_mass_high_kg
    assert sum(level["value"] for level in day.minutes_by_level) == pytest.approx(
        day.minutes_loaded
    )
    assert day.load_kg_minutes == pytest.approx(loads_kg @ seconds / 60, rel=0.35)


@pytest.mark.parametrize(("limit_kg", "alerts"), [(150, 1), (300, 0)])
def test_the_errands_220_kg_alert_only_above_the_cumulative_limit(workplace, limit_kg, alerts):
    found = workplace.findings(cumulative_limit_kg=limit_kg)["alerts"]
    assert len(found.query("kind == 'cumulative_load' and day == '2025-01-09'")) == alerts


def test_most_short_carries_are_found_without_masses_or_a_loaded_calibration():
    assert 6 <= len(trained(METHOD)["carries"].query("trial == 'errands'")) <= len(ERRANDS)


def test_the_report_counts_the_held_out_carries_that_are_found():
    result = trained(METHOD)
    carries = result.analysis.detection(result.outcome)["carry", "whole"]
    assert (carries.real, carries.absent) == (48, 12)
    assert 24 < carries.found < 48  # a quarter of the loads are under 10 kg
    assert f"It finds {carries.found} of 48 walks with a load" in result.report().answer


def test_with_no_effect_it_does_not_beat_the_median():
    assert not any(beats_the_median(trained(METHOD, 0), p) for p in (UNSEEN, "personal"))


def test_with_shuffled_labels_it_does_not_beat_the_median():
    study = simulated(METHOD)
    study = study.only(study.trials["subject"] <= "s08")
    shuffled = np.random.default_rng(0).permutation(study.trials["target"])
    result = run(study.with_labels(target=shuffled, is_baseline=False))
    assert not beats_the_median(result, UNSEEN)
    assert "no better than a constant guess" in result.report().answer


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_subjects_labels_never_reach_their_own_estimates(marches, preset):
    study = marches if preset == "default" else paper_marches()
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
        "Set a larger `step`": paper_marches().with_settings(step=0.01),
        "no trial has `load_kg`": marches.with_labels(target=np.nan, is_baseline=False),
        "gave no load_features": replace(marches, features=marches.features[:0]),
    }
    for message, study in cases.items():
        with pytest.raises(TrainingError, match=message):
            run(study)
