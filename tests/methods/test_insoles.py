"""On simulated insoles. In the weight study, s01 has lost 3 kg by 8 February."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gait_platform.errors import TrainingError
from gait_platform.evaluation.classification import held_out_strides, stride_accuracy
from gait_platform.evaluation.splits import across_subjects
from gait_platform.features.insole import ACCELERATION
from gait_platform.methods.insole_activity.estimator import CLASSIFIERS, SIGNALS
from gait_platform.methods.insole_activity.protocol import within_subjects
from gait_platform.models import ActivityClassifier, WeightBaseline
from gait_platform.pipeline.promote import decide
from tests.methods.running import run
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow

ACTIVITY, WEIGHT, UNSEEN = "insole_activity", "insole_weight", "leave_one_subject_out"


def test_every_classifier_tells_the_activities_apart_on_every_signal():
    result = trained(ACTIVITY)
    assert result.figure(UNSEEN, "accuracy").value > 0.9
    for variant in (f"{name} {signals}" for name in CLASSIFIERS for signals in SIGNALS):
        assert result.figure("within_subject", "accuracy", variant).value > 0.8, variant


def test_with_no_effect_activities_of_unseen_people_fall_to_chance():
    rows = simulated(ACTIVITY, 0).rows
    strides = held_out_strides(ActivityClassifier(), rows, list(across_subjects(rows)))
    assert stride_accuracy(strides).value == pytest.approx(1 / 3, abs=0.1)


def test_no_stride_of_either_foot_straddles_the_split_within_a_person():
    rows = simulated(ACTIVITY).rows
    for train, test in within_subjects(rows):
        last_s = rows[train].groupby("trial")["end_s"].max()
        assert (last_s <= rows[test].groupby("trial")["start_s"].min()).all()


def test_without_an_accelerometer_activities_are_told_by_pressure():
    study = simulated(ACTIVITY).with_settings(preset="paper")
    study = study.only(study.trials["subject"] == "s01")
    result = run(
        replace(study, features=study.features.assign(**dict.fromkeys(ACCELERATION, np.nan)))
    )
    assert "compared on pressure alone" in " ".join(result.evaluation.notes)
    _, table, *_ = result.report().sections[0].blocks
    assert table.header == ["classifier", "pressure"]


def test_the_best_classifier_is_chosen_on_unseen_people_and_the_tree_keeps_its_rules():
    """The classes lie on either side of a slanted line, which a small tree cannot follow."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(10, 1, (900, 3)), columns=ACCELERATION)
    rows["subject"] = np.arange(900) % 6
    y = np.where(rows[ACCELERATION].sum(axis=1) > 30, "a", "b")
    best, tree = (
        ActivityClassifier(classifier=name, signals="acceleration").fit(rows[:600], y[:600])
        for name in ("best", "classification_tree")
    )
    assert (best.predict(rows[600:]) == y[600:]).mean() > 0.95
    assert (tree.predict(rows[600:]) == y[600:]).mean() < 0.9
    assert best.predict_frames(rows)["probability"].between(0.95, 1).all()
    assert best.rules() == tree.rules()
    rows[ACCELERATION[0]] += 20 * (y == "a")
    assert best.fit(rows, y).chosen_ is None


def test_an_activity_model_keeps_stairs_out_of_the_weighing():
    rows, activity = simulated(ACTIVITY).rows, trained(ACTIVITY).model.estimator
    stairs = rows[rows["target"] == "stairs"]
    # With stairs in the calibration, the band alone lets them through.
    plain, screened = (WeightBaseline().fit(rows, activity=model) for model in (None, activity))
    assert len(plain.predict_frames(stairs)) > len(stairs) / 2
    assert len(screened.predict_frames(stairs)) < len(stairs) / 20
    assert len(screened.predict_trials(rows[rows["target"] == "walking"])) == 6


def test_an_activity_model_that_knows_no_walking_is_not_used_and_that_is_said():
    study = simulated(WEIGHT).with_settings(walking=("level",))
    data = replace(study.data, upstream_model=trained(ACTIVITY).model.estimator)
    model, evaluation = study.analysis.train(data.only(data.trials["is_baseline"]))
    assert model.estimator.activity_ is None
    assert "none of its classes (running, stairs, walking)" in evaluation.notes[0]


def test_the_loss_is_alerted_within_two_weeks_and_nobody_else_is():
    alerts = trained(WEIGHT)["alerts"]
    assert set(zip(alerts["subject"], alerts["kind"], strict=True)) == {("s01", "weight_loss")}
    assert "2025-02-01" <= alerts["day"].min() <= "2025-02-22"
    assert alerts["message"].str.contains(r"about \d\.\d kg \(standard error .* 1% of weeks").all()
    last = trained(WEIGHT)["weight_trend"].groupby("subject")["weekly_change_kg"].last()
    assert last.tolist() == pytest.approx([-4, 0, 0], abs=1)


def test_known_loads_are_measured_and_kept_out_of_the_trend():
    result = trained(WEIGHT)
    ours, papers = (result.figure("known_loads", "mae_pct", v) for v in ("model", "paper preset"))
    assert ours.value < papers.value < 1
    first_day = result["weight_trend"].query("day == '2025-01-06'")
    assert first_day["measured_pct"].tolist() == pytest.approx([0] * 3, abs=0.01)


def test_with_no_effect_nothing_is_alerted_and_no_load_is_found():
    result = trained(WEIGHT, 0)
    assert result["alerts"].empty
    trivial = result.figure("known_loads", "mae_pct", "baseline").value
    assert result.figure("known_loads", "mae_pct").high > trivial


@pytest.mark.parametrize(("preset", "kind"), [("default", "recalibrate"), ("paper", "weight_loss")])
def test_a_sudden_drop_is_no_weight_loss_except_as_printed(preset, kind):
    study = simulated(WEIGHT).with_settings(preset=preset)
    study = study.only(study.trials["subject"] == "s02")
    gain = np.where(study.features["day"] >= "2025-01-28", 0.88, 1)
    forces = {n: gain * study.features[n] for n in ("sensor_max_n", "both_feet_force_n")}
    alerts = run(replace(study, features=study.features.assign(**forces)))["alerts"]
    assert set(alerts["kind"]) == {kind}


def test_a_person_with_no_calibration_is_listed_and_one_with_no_mass_gets_percent():
    study = simulated(WEIGHT).with_labels(body_mass_kg=np.nan)
    result = run(study.only((study.trials["subject"] != "s02") | ~study.trials["is_baseline"]))
    assert set(result["alerts"]["subject"]) == {"s01"}
    assert not result["alerts"]["message"].str.contains("kg").any()
    assert "For s01, the loss assumes a body mass of 75 kg" in result.report().answer
    [section] = [own for own in result.report().sections if own.title == "Subject s02"]
    assert section.blocks[0].startswith("No trend yet")


def test_a_calibration_that_is_half_spoilt_does_not_replace_a_sound_one():
    study = simulated(WEIGHT)
    study = study.only(study.trials["is_baseline"])
    force_n = study.features["both_feet_force_n"] * np.where(study.features["start_s"] > 20, 1.1, 1)
    spoilt = replace(study, features=study.features.assign(both_feet_force_n=force_n))
    sound, bad = (run(version).evaluation.evidence for version in (study, spoilt))
    assert decide(sound, {}).is_promoted
    assert not decide(bad, {1: sound}).is_promoted


def test_with_no_calibration_at_all_it_says_how_much_is_needed():
    with pytest.raises(TrainingError, match="10 steady walking strides"):
        run(simulated(WEIGHT).with_labels(is_baseline=False))
