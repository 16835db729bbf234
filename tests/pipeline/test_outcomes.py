"""Gait outcomes in the warehouse: heights, valid days, and what calibration was applied."""

import numpy as np
import pytest

from gait_platform.pipeline import bring_up_to_date
from gait_platform.study import load_study
from tests.signals.test_calibration import ALL_ROUND, GAIN, lying


def test_a_day_adds_up_its_bouts_and_a_bout_its_strides(finished):
    by_day = "SELECT subject, day, sum(steps), count(*) FROM bout_gait GROUP BY ALL ORDER BY ALL"
    days = finished.query("SELECT subject, day, steps, bouts FROM daily_gait ORDER BY ALL")
    assert days == finished.query(by_day)
    strides = finished.value("SELECT count(*) FROM gait_cycles")
    speed = finished.value("SELECT avg(speed_m_s) FROM gait_cycles WHERE trial = 'walk0'")
    assert finished.value("SELECT sum(steps) FROM daily_gait") == pytest.approx(2 * strides, 0.02)
    assert speed == pytest.approx(1.25, rel=0.25)  # a simulated trunk is no true pendulum
    assert finished.value("SELECT count(*) FROM wear_periods") == 19


def test_editing_heights_and_the_rule_reads_no_recording_and_trains_nothing(site):
    (site.study / "subjects.csv").write_text("subject,Height (cm)\ns01,175\ns02,190\ns03,1.8\n")
    site.edit("study.yaml", "sensors:", "valid_day: {minutes_worn: 10}\nsensors:")
    speeds = "SELECT speed_m_s FROM daily_gait ORDER BY subject, day"
    before, signals = site.query(speeds), sorted(site.home.lake.glob("march/recordings/*/*"))
    done = site.run()
    assert (done.status, done.json["models_trained"]) == (0, 0)
    assert sorted(site.home.lake.glob("march/recordings/*/*")) == signals
    after = site.query(speeds)
    assert (after[:2], after[2] > before[2], after[3:]) == (before[:2], True, [(None,)] * 4)
    assert site.query("SELECT day::VARCHAR FROM daily_gait WHERE is_valid") == [("2025-01-07",)]
    implausible, _, lacking = done.json["studies"]["march"]["warnings"]
    assert "`height_cm` is '1.8'. Give a number of centimetres" in implausible
    assert "null for s03, s04, s05" in lacking


@pytest.mark.parametrize(
    ("cells", "height_m", "doubt"),
    [
        ("1.7,,", 1.7, None),
        ('"1,7",170,1.0', 1.7, None),
        ("170,,", None, "`height_m` is '170'"),
        ("1.7,185,", None, "disagree"),
        ("1.7,,1.9", None, "not below"),
    ],
)
def test_a_doubtful_height_is_reported_and_not_used(tmp_path, cells, height_m, doubt):
    (tmp_path / "study.yaml").write_text("name: one\nsensors: {pelvis: {}}")
    (tmp_path / "trials.csv").write_text("subject,day,trial,pelvis\nann,2025-01-06,walk,a.csv")
    (tmp_path / "subjects.csv").write_text(
        f"subject,height_m,height_cm,sensor_height_m\nann,{cells}"
    )
    study = load_study(tmp_path)
    assert study.bodies["ann"].height_m == height_m
    assert [doubt in warning for warning in study.warnings] == [True] * bool(doubt)


def test_the_calibration_that_was_applied_is_recorded(site):
    (study := site.path / "lying").mkdir()
    chest = "{rate_hz: 20, acc: {columns: [1, 2, 3], unit: m/s2}}"
    (study / "study.yaml").write_text(f"name: lying\nsensors: {{chest: {chest}}}")
    (study / "trials.csv").write_text("subject,day,trial,chest\nann,2025-01-06,night,a.csv")
    np.savetxt(study / "a.csv", lying(ALL_ROUND), delimiter=",")
    bring_up_to_date(site.path, [study], workers=1)
    gains = "SELECT DISTINCT acc_gain_x, acc_gain_y, acc_gain_z FROM {}.recordings"
    assert site.query(gains.format("lying")) == [pytest.approx(GAIN, abs=0.001)]
    assert site.query(gains.format("march")) == [(None,) * 3]
