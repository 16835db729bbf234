"""What the pipeline, the warehouse and the report page rely on, whatever the method."""

import json
import re
from dataclasses import asdict, replace
from xml.etree import ElementTree

import pandas as pd
import pytest

from gait_platform.evaluation.evidence import Evidence
from gait_platform.reports import openings
from gait_platform.reports.blocks import Chart, Folded, Listing, Table
from gait_platform.study.trial import TRIAL_KEY
from tests.methods.running import METHODS, reloaded
from tests.methods.studies import simulated, trained

pytestmark = pytest.mark.slow


def texts(block):
    match block:
        case Folded(title, blocks):
            return [title, *(text for inner in blocks for text in texts(inner))]
        case Table(caption, header, rows):
            assert {len(row) for row in rows} == {len(header)}
            return [caption, *header, *(cell for row in rows for cell in row)]
        case Chart(caption, svg):
            return [caption, *ElementTree.fromstring(svg).itertext()]
        case Listing(text):
            return [text]
    return [block]


@pytest.mark.parametrize("method", METHODS)
def test_the_metrics_have_one_headline_with_an_interval_and_a_baseline(method):
    evaluation = trained(method).evaluation
    metrics, headline = evaluation.metrics, evaluation.headline
    assert metrics["is_headline"].sum() == 1
    assert not metrics.duplicated(["protocol", "variant", "metric"]).any()
    assert headline["low"] <= headline["value"] <= headline["high"]
    for rival in ("baseline", "constant"):
        assert evaluation.figure(headline["protocol"], rival, headline["metric"])


@pytest.mark.parametrize("method", METHODS)
def test_the_evidence_has_both_rivals_and_a_test_and_the_headline_its_counts(method):
    result = trained(method)
    evaluation, evidence = result.evaluation, result.evaluation.evidence
    assert evidence.skill > 0 and evidence.simple and evidence.test.is_passed
    assert evidence.test.p in evaluation.metrics.query("metric == 'permutation_p'")["value"].values
    assert evidence.basis in result.report().answer
    assert Evidence.from_dict(json.loads(json.dumps(asdict(evidence)))) == evidence


@pytest.mark.parametrize("method", METHODS)
def test_trials_with_walking_have_one_prediction_each(method):
    predicted, walked = trained(method)["predictions"], simulated(method).features
    assert not predicted.duplicated(TRIAL_KEY).any()
    # Weight is not measured on a day when the walk is outside the person's usual band.
    least_share = 0.95 if method == "insole_weight" else 1
    assert least_share <= len(predicted) / len(walked.drop_duplicates(TRIAL_KEY)) <= 1
    assert predicted["is_unfamiliar"].mean() < 0.05


@pytest.mark.parametrize("method", ["load_placement", "carry_mode", "insole_activity"])
def test_a_class_comes_with_a_probability_and_with_minutes_by_day(method):
    result = trained(method)
    for table in ("predictions", "frame_predictions"):
        assert result[table]["probability"].between(0.1, 1).all()
    for day in result["daily_exposure"].itertuples():
        minutes = sum(mode["value"] for mode in day.minutes_by_mode)
        if method == "insole_activity":  # it also counts running
            assert minutes > day.minutes_scored
        else:
            assert minutes == pytest.approx(day.minutes_scored)
        parts = day.minutes_scored + day.minutes_unscored + day.minutes_unfamiliar
        assert parts == pytest.approx(day.minutes_walked)


@pytest.mark.parametrize("method", METHODS)
def test_the_registered_model_survives_storage(method):
    model, rows = trained(method).model, simulated(method).features.query("subject == 's01'")
    pd.testing.assert_frame_equal(reloaded(model).predict_trials(rows), model.predict_trials(rows))


@pytest.mark.parametrize("method", METHODS)
def test_the_report_is_whole(method):
    report = trained(method).report()
    shown = [text for section in report.sections for b in section.blocks for text in texts(b)]
    shown += [report.answer, *(text for f in report.key_figures for text in vars(f).values())]
    assert all(isinstance(text, str) for text in shown)
    assert not re.findall(r"\b(nan|None|inf)\b", " ".join(shown))
    assert any(isinstance(b, Chart) for section in report.sections for b in section.blocks)


def test_the_asymmetry_report_gives_the_auc_that_its_evidence_has():
    result = trained("asymmetry")
    error, shown = result.evaluation.evidence.error, result.report().key_figures[-1]
    assert shown.value == f"{1 - error.value:.2f}"
    assert shown.detail == f"95% interval {1 - error.high:.2f} to {1 - error.low:.2f}"


def test_the_placement_report_opens_with_new_people():
    result = trained("load_placement")
    report, share = result.report(), result.figure("across_subjects", "accuracy").value
    assert re.search(r"[\d.]+%", report.answer)[0] == report.key_figures[0].value == f"{share:.1%}"


def test_an_opening_says_when_pace_alone_does_better():
    evaluation = trained("insole_activity").evaluation
    for share, is_said in ((1.01, True), (0, False)):
        metrics = evaluation.metrics.copy()
        metrics.loc[metrics["variant"] == "simple", "value"] = share
        answer, _ = openings.of_classifier(replace(evaluation, metrics=metrics), "label", "strides")
        assert ("pace alone does better" in answer) == is_said
