"""Tests cells of trials.csv that hold several files, units or spreadsheet dates."""

import pytest

from gait_platform.methods import configure
from gait_platform.study import load_study
from gait_platform.study.drafting import draft_study
from gait_platform.study.recordings import TrialFiles
from tests.readers.exports import CLEAN, GYR, TIME_S, save, table

GYROSCOPE = table("t,x (deg/s),y (deg/s),z (deg/s)", TIME_S, GYR)
CONFIG = "name: a\nsensors: {chest: }\nanalyses: {load: {method: load_estimation, target: %s}}"


def study_of(folder, trials, target="load_kg"):
    save(folder / "study.yaml", CONFIG % target)
    save(folder / "trials.csv", trials)
    return load_study(folder)


@pytest.mark.parametrize(
    ("heading", "target"),
    [("Load Kg", "load_kg"), ("Load (kg)", "load_kg"), ("Load (kg)", "load (kg)")],
)
def test_a_label_is_found_by_its_plain_name_and_may_repeat_its_unit(tmp_path, heading, target):
    rows = f'subject,day,trial,chest,{heading}\nann,45371,a,a,12.5 kg\nann,45372.0,b,b,"7,5KG"\n'
    study, problems = study_of(tmp_path, rows, target), []
    trials = configure(study, problems)["load"].trial_table(study)
    assert (trials["target"].tolist(), problems) == ([12.5, 7.5], [])
    assert trials["day"].tolist() == ["2024-03-20", "2024-03-21"]


def test_another_unit_is_not_read_as_kilograms(tmp_path):
    problems = []
    configure(study_of(tmp_path, "subject,day,trial,chest,load_kg\nann,,a,a,12 lb\n"), problems)
    assert "is '12 lb'" in problems[0]


@pytest.mark.parametrize(
    ("name", "code_page"), [("Łukasz", "cp1250"), ("Müller", "mac_roman"), ("李", "gbk")]
)
def test_another_code_page_is_never_read_silently(tmp_path, name, code_page):
    study = study_of(tmp_path, f"subject,day,trial,chest\n{name},,a,a\n".encode(code_page))
    assert f"read as Windows-1252, which gives {study.trials[0].subject!r}" in study.warnings[0]


@pytest.mark.parametrize(
    ("acc", "gyr"),
    [
        ("s01/walk_Accelerometer_100.000Hz.csv", "s01/walk_Gyroscope_50.000Hz.csv"),
        ("acc/s01_walk.csv", "gyro/s01_walk.csv"),
        ("s01_walkAcc.csv", "s01_walkGyro.csv"),
    ],
)
def test_a_draft_pairs_a_gyroscope_with_its_accelerometer(tmp_path, acc, gyr):
    save(tmp_path / acc, CLEAN)
    save(tmp_path / gyr, GYROSCOPE)
    draft_study(tmp_path)
    study = load_study(tmp_path)
    [trial] = study.trials
    assert (trial.subject, trial.name, trial.files) == ("s01", "walk", {"chest": f"{acc}+{gyr}"})
    assert TrialFiles(tmp_path, study.config, trial).ingest("chest").recording.gyr is not None


def test_a_phones_folder_is_discovered_and_may_be_the_study_itself(tmp_path):
    for folder in ("in/ann/walk", "alone"):
        save(tmp_path / folder / "Accelerometer.csv", CLEAN)
        save(tmp_path / folder / "Gyroscope.csv", GYROSCOPE)
    save(tmp_path / "study.yaml", "name: a\nsensors: {chest: }\ndiscover: 'in/{subject}/{trial}'")
    draft_study(tmp_path / "alone")
    for study in map(load_study, (tmp_path, tmp_path / "alone")):
        [trial] = study.trials
        assert (
            TrialFiles(study.folder, study.config, trial).ingest("chest").recording.gyr is not None
        )


def test_a_chest_with_only_a_gyroscope_is_no_fault_beside_shanks(tmp_path):
    save(tmp_path / "g", GYROSCOPE)
    save(tmp_path / "study.yaml", "name: a\nsensors: {chest: , left_shank: }")
    save(tmp_path / "trials.csv", "subject,day,trial,chest,left_shank\nann,,a,g,g\nann,,b,g,\n")
    study = load_study(tmp_path)
    beside, alone = (TrialFiles(tmp_path, study.config, t).ingest("chest") for t in study.trials)
    assert (len(beside.warnings), len(alone.warnings)) == (0, 1)
