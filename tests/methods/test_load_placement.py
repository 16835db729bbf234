"""On simulated walks with a bag."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gait_platform.errors import TrainingError
from gait_platform.evaluation.classification import held_out_strides, stride_accuracy
from gait_platform.evaluation.harness import Harness
from gait_platform.methods.load_placement.estimator import StrideClassifier
from gait_platform.methods.load_placement.protocol import evaluate
from gait_platform.methods.load_placement.splits import PROTOCOLS
from tests.methods.running import run
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow

METHOD = "load_placement"


def accuracy(protocol, variant="model"):
    return trained(METHOD).figure(protocol, "accuracy", variant).value


def labelled(effect=1.0):
    return simulated(METHOD, effect).rows.dropna(subset="target").reset_index(drop=True)


def test_every_protocol_beats_the_commonest_class_with_all_sensors_and_the_chest_alone():
    assert accuracy("same_day") > 0.98
    for protocol in PROTOCOLS:
        least = min(accuracy(protocol), accuracy(protocol, "chest alone"))
        assert least > 0.7 > 0.25 > accuracy(protocol, "baseline")


def test_the_default_does_better_than_the_paper_across_days():
    assert accuracy("across_days") > accuracy("across_days", "paper preset")


@pytest.mark.parametrize("degrees", ["-5", "+5"])
def test_a_turned_sensor_costs_and_recalibration_recovers(degrees):
    assert accuracy("rotated", f"coronal {degrees} as is") < 0.75
    assert accuracy("rotated", f"coronal {degrees} recalibrated") > 0.9


@pytest.mark.parametrize("protocol", ["across_days", "across_subjects"])
def test_with_no_effect_unseen_days_and_people_fall_to_chance(protocol):
    rows = labelled(effect=0)
    strides = held_out_strides(StrideClassifier(), rows, list(PROTOCOLS[protocol](rows)))
    assert stride_accuracy(strides).low <= 1 / 6
    assert stride_accuracy(strides).value < 0.25


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_nothing_on_the_test_side_reaches_training(protocol):
    rows = labelled()
    found = [split for split in PROTOCOLS[protocol](rows) if split[1].any()]
    assert not any((train & test).any() for train, test in found)
    train, test = found[0]
    # Strides in neither part lie next to the test's, and must not be smoothed into them.
    spoiled = rows.assign(target=rows["target"].where(train, "spoiled"))
    spoiled.loc[~train & ~test, "chest_coronal_mean_deg"] = 1e6
    before, after = (
        held_out_strides(StrideClassifier("paper"), r, found[:1]) for r in (rows, spoiled)
    )
    pd.testing.assert_frame_equal(before.drop(columns="target"), after.drop(columns="target"))


def test_promotion_rests_on_unseen_days_and_not_on_the_headline():
    evaluation = trained(METHOD).evaluation
    assert evaluation.headline["protocol"] == "same_day"
    assert evaluation.evidence.error.value == pytest.approx(1 - accuracy("across_days"))
    assert (evaluation.evidence.unseen, evaluation.evidence.held_out) == (9, "day")


def test_a_new_person_gets_the_shared_classifier():
    rows = labelled().query("subject == 's01'")
    assert (
        trained(METHOD).model.predict(rows.assign(subject="new")) == rows["target"]
    ).mean() > 0.8


def test_what_the_study_lacks_is_said_with_what_follows():
    study = simulated(METHOD)
    study = study.only((study.trials["subject"] == "s01") & (study.trials["day"] == "2025-01-06"))
    pelvis = dict.fromkeys([*study.features.filter(like="pelvis"), "energy_m_s2"], np.nan)
    features = study.features.assign(is_levelled=False, **pelvis).query("trial != 'left_hand'")
    result = run(replace(study, features=features))
    notes = " ".join(result.evaluation.notes)
    assert "'none' has only 1 trial, so it cannot be recognised" in notes
    assert "'left_hand' has 3 strides, so it is never predicted" in notes
    assert "no reference trial, so the sensors' own axes were kept" in notes
    assert "With no pelvis sensor, 18 of the paper's 27 features" in notes
    assert "Nobody has labelled walks on two days" in notes
    assert "on days other than the one tested" in result.evaluation.evidence.why_untestable


def test_one_class_cannot_be_learned():
    with pytest.raises(TrainingError, match="at least two classes"):
        run(simulated(METHOD).with_labels(target="none"))


@pytest.mark.parametrize("seed", range(2))
def test_a_label_invented_for_each_day_is_not_proven(seed):
    rows = labelled(effect=0).query("trial < 'n'")
    # Each walk is made a day of its own, and its person's days share two classes evenly.
    rows = rows.assign(day=rows["day"] + rows["trial"]).reset_index(drop=True)
    days, rng = rows[["subject", "day"]].drop_duplicates(), np.random.default_rng(seed)
    days["target"] = days.groupby("subject")["day"].transform(lambda d: rng.permutation(len(d)) % 2)
    rows = rows.drop(columns="target").merge(days.astype(str))
    evidence = evaluate(StrideClassifier(), rows, pd.DataFrame(), Harness()).evidence
    assert (evidence.test.unit, evidence.why_untestable) == ("day", None)
    assert not evidence.is_proven
