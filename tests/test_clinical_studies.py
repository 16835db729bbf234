"""The stroke studies, whose three sensors share no clock, and the studies with faulty signals."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import clinical
from benchmarks.accuracy import read_trials
from gait_platform.features import SegmentedTrial
from gait_platform.segments.trial import step_times_of
from gait_platform.signals.recording import excluding
from tests.homes import Site
from tests.segments import walks

pytestmark = pytest.mark.slow


@pytest.fixture
def studies(real_data):
    return real_data / "studies"


def test_a_run_on_both_studies_as_they_are(studies, tmp_path):
    site, folders = Site(tmp_path), [studies / name for name in clinical.STUDIES]
    done = site.gait("run", *folders, "--json")
    assert (done.status, done.json["problems"]) == (0, [])
    for study in done.json["studies"].values():
        assert sum("clocks do not agree" in warning for warning in study["warnings"]) == 1
    names = ["subject", "day", "trial", "found_steps", "found_speed_m_s", "found_cadence"]
    figures = "steps, speed_m_s, cadence_steps_per_min"
    rows = site.query(f"SELECT subject, day::VARCHAR, trial, {figures} FROM trial_gait")
    reference = pd.concat(pd.read_csv(folder / "reference/walks.csv") for folder in folders)
    found = reference.merge(pd.DataFrame(rows, columns=names))
    assert (len(found), clinical.right_counts(found) >= 105) == (110, True)
    assert (found["found_speed_m_s"] - found["speed_m_s"]).abs().mean(skipna=False) <= 0.03
    assert (found["found_cadence"] - found["cadence_steps_per_min"]).abs().mean() <= 1
    assert site.value("SELECT count(double_support_pct) FROM bout_gait") == 0
    assert site.value("SELECT bool_and(is_plausible) FROM bout_gait WHERE steps > 20")
    speed = "study = 'retest' AND outcome = 'speed_m_s'"
    [(*groups, stroke, healthy)] = site.query(
        "SELECT group_name, n, reference_group, reference_n, mean, reference_mean "
        f"FROM group_comparisons WHERE {speed} AND p_adjusted < 0.001"
    )
    assert groups == ["stroke", 13, "healthy", 13]
    listed = pd.read_csv(studies / "retest/subjects.csv")
    walks = listed.merge(pd.DataFrame(rows, columns=names))
    people = walks.groupby(["group", "subject"])["found_speed_m_s"].mean()
    assert [healthy, stroke] == pytest.approx(people.groupby("group").mean().tolist())
    # The reference lacks nine walks, mostly slow ones, so compare only the people who have both.
    known = listed.merge(reference).groupby(["group", "subject"])["speed_m_s"]
    errors = (people - known.mean().where(known.size() == 2)).dropna()
    assert (len(errors), errors.groupby("group").mean().abs().max() < 0.03) == (21, True)
    assert site.value(f"SELECT icc_low FROM reliability WHERE {speed} AND label IS NULL") > 0.95


def test_the_lower_back_alone(studies):
    found = clinical.walks(studies, only_lower_back=True)
    assert clinical.right_counts(found) >= 104
    assert clinical.right_counts(found[found["speed_m_s"] < 0.4]) >= 16
    errors = clinical.speed_errors_m_s(found)
    assert (errors.mean() <= 0.075, len(errors) >= 108) == (True, True)


def test_short_walks(studies):
    assert clinical.short_walk_shares(studies) == pytest.approx([1, 1, 1], abs=0.2)


def test_faulty_signals(real_data):
    verdicts = clinical.faulty_studies(real_data / "faults/signals")
    assert (len(verdicts), [case for case in verdicts if not verdicts[case]]) == (17, [])


@pytest.mark.parametrize("study", ["foot_mocap", "lower_back_lab", "stroke_treadmill"])
def test_sound_studies_have_no_faults(studies, study):
    trials = [SegmentedTrial(recordings) for _, recordings in read_trials(studies / study)]
    assert trials
    assert [kind for trial in trials for kind in trial.signal_faults["kind"]] == []


@pytest.mark.parametrize("span_s", [(35.9, 53.9), (10, 13), (70, 100)])
def test_excluding_a_span_changes_no_step_away_from_it(real_data, span_s):
    recordings = walks.real_walk(real_data, "lower_back_lab", "HA001", "test11_trial1")
    edited = {name: excluding(r, np.array([span_s])) for name, r in recordings.items()}
    before, after = (step_times_of(SegmentedTrial(r)) for r in (recordings, edited))

    def away(times_s):
        return times_s[(times_s < span_s[0] - 3) | (times_s > span_s[1] + 3)]

    np.testing.assert_allclose(away(after), away(before), atol=0.05)
