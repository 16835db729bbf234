"""On simulated walks with a box."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gait_platform.errors import TrainingError
from gait_platform.features.coordination import PHASES
from tests.methods.running import run
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow

METHOD, UNSEEN = "carry_mode", "leave_one_subject_out"


def test_the_mode_is_recovered_and_the_papers_protocol_flatters():
    result = trained(METHOD)
    unseen, trivial = (result.figure(UNSEEN, "accuracy", v) for v in ("model", "baseline"))
    assert result.figure("ten_fold", "accuracy").value > unseen.value
    assert unseen.low > trivial.value == pytest.approx(2 / 9)
    for rival in ("averaging", "flat"):
        assert result.figure(UNSEEN, "overall_accuracy", rival).value > 2 / 9


def test_with_no_effect_unseen_people_fall_to_chance():
    figure = trained(METHOD, 0).figure(UNSEEN, "accuracy")
    assert figure.low <= 2 / 9
    assert figure.value < 0.33


def test_only_a_load_has_a_level():
    trials = trained(METHOD)["predictions"]
    assert (trials["level"].isna() == (trials["label"] == "none")).all()
    assert set(trials["level"].dropna()) == {"medium", "heavy"}


def test_the_importances_find_the_planted_phase_and_not_an_untouched_sway():
    mode = trained(METHOD).evaluation.details["importances"].set_index("predictor")["mode"]
    assert (len(mode), mode.max()) == (12, 100)
    assert mode["coronal_phase_deg"] > 2 * mode["pelvis_sagittal_rom_deg"]


def test_a_subjects_labels_never_reach_their_own_predictions():
    study = simulated(METHOD).with_settings(preset="paper", trees=3)
    study = study.only(study.trials["subject"] <= "s02")
    changed = study.with_labels(target=study.trials.target.mask(study.trials.subject == "s01", "x"))
    changed.trials.loc[0, "target"] = "y"
    before, after = (run(s).evaluation.trials.query("subject == 's01'") for s in (study, changed))
    pd.testing.assert_frame_equal(before, after)


def test_one_person_with_fewer_sensors_and_no_levels_still_trains():
    study = simulated(METHOD).with_settings(trees=3).with_labels(level=None)
    study = study.only(study.trials["subject"] == "s01")
    lacking = dict.fromkeys([*study.features.filter(like="pelvis"), *PHASES], np.nan)
    result = run(replace(study, features=study.features.assign(**lacking)))
    notes = " ".join(result.evaluation.notes)
    assert "With no pelvis gyroscope, 6 of the paper's 12 predictors" in notes
    assert "'none' has only 2 trials, so its figures are unreliable" in notes
    assert result.evaluation.headline["protocol"] == "ten_fold"
    assert "No subject could be held out" in result.evaluation.evidence.why_untestable
    assert "On walks it has not seen" in result.report().answer


def test_one_trial_of_each_of_two_classes_cannot_be_judged():
    study = simulated(METHOD)
    trials = study.trials
    two = (trials["subject"] == "s01") & trials["trial"].isin(["none_1", "in_front_heavy_1"])
    with pytest.raises(TrainingError, match="none can be held out"):
        run(study.only(two))


@pytest.mark.parametrize("is_real", [True, False])
def test_the_level_is_tested_apart_from_the_mode(is_real):
    """A level that is planted in the sway, or one that only goes with the mode."""
    study = simulated(METHOD).with_settings(trees=5)
    study = study.only(study.trials["target"].isin(["left_hand", "in_front"]))
    heavy = study.features["trial"].str.contains("heavy")
    features = study.features.assign(chest_sagittal_rom_deg=lambda f: f["stride_s"] + 9 * heavy)
    again = {n: getattr(study, n) for n in ("trials", "bouts")} | {"features": features}
    study = replace(
        study,
        **{
            n: pd.concat([t, t.assign(subject=t["subject"] + "b")], ignore_index=True)
            for n, t in again.items()
        },
    )
    result = run(study if is_real else study.with_labels(level=study.trials["target"]))
    evidence = result.evaluation.evidence
    assert evidence.is_proven
    assert evidence.level.beats_constant
    assert set(evidence.with_level_standing(result.evaluation.trials)["is_level_proven"]) == {
        is_real
    }
    assert ("which is unproven" in result.report().answer) != is_real
