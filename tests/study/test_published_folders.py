"""Folders and tables as data sets publish them."""

import shutil

import numpy as np
import pytest
import xlwt

from gait_platform.errors import StudyError
from gait_platform.pipeline.check import check_study
from gait_platform.readers.places import sensor_named_in
from gait_platform.study.body import Body
from gait_platform.study.drafting import draft_study
from gait_platform.study.recordings import TrialFiles
from tests.homes import Site, gait
from tests.readers.exports import ACC, CLEAN, GYR, TIME_S, save, stamps, table
from tests.study.folders import CONFIG, TRIALS, study_of
from tests.study.test_drafting import draft


def files_by_trial(study):
    return {(trial.subject, trial.name): list(trial.files) for trial in study.trials}


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("wrist34", "wrist"),
        ("P01_LeftWrist2", "left_wrist"),
        ("R upper leg", "right_thigh"),
        ("thigh", "thigh"),
        ("back pocket", "phone"),
        ("backpocket7", "phone"),
        ("iPhone", "phone"),
        ("waist_phone", "pelvis"),
        ("ankle_watch", None),
        ("L5", "pelvis"),
        ("feedback2", None),
    ],
)
def test_a_name_gives_the_place(name, sensor):
    assert sensor_named_in(name) == sensor


def test_suffixes_name_the_places_and_a_title_gives_the_rate(tmp_path):
    content = table(
        "Acquisition frequency: 50 Hz\nPacketCounter,Acc_X,Acc_Y,Acc_Z", range(600), ACC
    )
    names = [f"s1_walk_{suffix}.txt" for suffix in ("lb", "LF", "rf", "he")]
    drafted, study = draft(tmp_path, *names, content=content)
    assert files_by_trial(study) == {("s1", "walk"): ["pelvis", "left_foot", "right_foot"]}
    assert TrialFiles(tmp_path, study.config, study.trials[0]).ingest("pelvis").samples == 600
    assert "guess" not in (tmp_path / "study.yaml").read_text()
    assert drafted.notes[-1].startswith("s1_walk_he.txt was skipped: it seems to be from the head")


def test_numbered_folders_name_the_place_and_the_subject(tmp_path):
    _, study = draft(tmp_path, "wrist34/walk.csv", "hip34/walk.csv", "wrist35/walk.csv")
    assert files_by_trial(study) == {("34", "walk"): ["pelvis", "wrist"], ("35", "walk"): ["wrist"]}


@pytest.mark.parametrize(
    ("folder", "file", "sensor"),
    [("a", "s1.csv", "chest"), ("wrist34", "s1.csv", "wrist"), ("phone", "s1_hand.csv", "phone")],
)
def test_an_unknown_place_is_marked_as_a_guess(tmp_path, folder, file, sensor):
    drafted, _ = draft(tmp_path / folder, file)
    assert f"  {sensor}:  # a guess" in (tmp_path / folder / "study.yaml").read_text()
    assert f"`{sensor}` is a guess" in drafted.notes[0]


def test_loads_in_the_paths_give_labels_and_an_analysis(tmp_path):
    _, study = draft(tmp_path, "s1/0kg.csv", "s1/12.5 kg.csv", "s1/7p5KG.csv", "s1/shift.csv")
    assert [trial.labels.get("load_kg") for trial in study.trials] == ["0", "12.5", "7.5", None]
    assert study.config.analyses == {"load": {"method": "load_estimation", "target": "load_kg"}}


@pytest.mark.slow
def test_a_draft_with_no_analysis_runs(tmp_path):
    site = Site(tmp_path)
    save(site.study / "s1_lumbar.csv", CLEAN)
    assert [gait(command, site.study).status for command in ("init", "check")] == [0, 0]
    assert site.run().status == 0
    assert site.value("SELECT steps FROM study.trial_gait") > 15


@pytest.mark.parametrize(("unit", "factor"), [("deg/s", 1), ("rad/s", np.pi / 180), (None, 131)])
def test_a_gyroscopes_unit_is_drafted_if_one_fits(tmp_path, unit, factor):
    content = table("t,ax,ay,az,gx,gy,gz", TIME_S, ACC, factor * GYR)
    gyr = draft(tmp_path, "s1.csv", content=content)[1].config.sensors["chest"].gyr
    assert (gyr and gyr.unit) == unit


def dated(*starts_h):
    time_s = np.concatenate([3600 * hours + TIME_S for hours in starts_h])
    return table("time,x,y,z", stamps("%F %T.%f", time_s), np.tile(ACC, (len(starts_h), 1)))


@pytest.mark.parametrize(
    ("files", "is_drafted"),
    [
        ({"s1/2024-03-20.csv": CLEAN, "s1/2024-03-21.csv": CLEAN}, True),
        ({"s1/a.csv": dated(0), "s1/b.csv": dated(24)}, True),
        ({"s1/week.csv": dated(0, 24, 48)}, True),
        ({"s1/2024-03-20.csv": CLEAN, "s2/2024-03-21.csv": CLEAN}, False),
        ({"s1/afternoon.csv": dated(0, 3), "s1/undated.csv": CLEAN}, False),
    ],
    ids=["dated paths", "dated clocks", "one long file", "two people", "one day"],
)
def test_change_is_drafted_for_someone_with_several_days(tmp_path, files, is_drafted):
    for name, content in files.items():
        save(tmp_path / name, content)
    draft_study(tmp_path)
    line = "change: {method: gait_change}"
    expected = f"\n  {line}\n" if is_drafted else f"\n  # {line}"
    assert expected in (tmp_path / "study.yaml").read_text()


def test_means_per_minute_are_not_drafted_as_a_trial(tmp_path):
    save(tmp_path / "s1_means.csv", table("time,x,y,z", stamps("%F %T", 3000 * TIME_S), ACC))
    drafted, _ = draft(tmp_path, "s1.csv")
    assert drafted.trials == 1
    assert "per epoch" in drafted.notes[-1]


def test_demographics_become_the_subjects_without_names_or_birth_dates(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("all")
    rows = [
        ["ID", "Name", "Born", "Group", "Height (meters)", "Weight (kg)"],
        ["GaCo02", "Ann Lee", "1950-02-01", "CO", 1.74, 70],
        ["GaPt03", "Bo Chan", "1948-07-09", "PD", 168, "NaN"],
    ]
    for row, column in np.ndindex(3, 6):
        sheet.write(row, column, rows[row][column])
    book.save(tmp_path / "demographics.xls")
    drafted, study = draft(tmp_path, "GaCo02_01.txt", "GaPt03_01.txt")
    assert study.bodies == {"GaCo02": Body(1.74), "GaPt03": Body()}
    assert (study.subjects["GaCo02"]["body_mass_kg"], study.subjects["GaPt03"]["group"]) == (
        "70",
        "PD",
    )
    assert ["`height (meters)` is '168'" in warning for warning in study.warnings] == [True]
    assert not any(text in drafted.files[2].read_text() for text in ("Ann", "1950"))
    assert not any("skipped" in note for note in drafted.notes)


def test_participants_are_matched_by_number_only_where_that_is_certain(tmp_path):
    save(tmp_path / "participants.tsv", "participant_id\theight_cm\n7\t170\n8\t180\n")
    assert list(draft(tmp_path, "P07.csv", "P8.csv", "S8.csv")[1].subjects) == ["P07"]


@pytest.mark.parametrize(
    "subjects",
    [
        "subject,Height (meters),Weight (kg)\ns1,1.778,68.04\n",
        "subject,Height [in],Body weight (lbs)\ns1,70,150\n",
        "subject,Height,Mass\n,(cm),(kg)\ns1,177.8,68.04\n",
    ],
)
def test_height_and_mass_under_other_names(tmp_path, subjects):
    study = study_of(tmp_path, subjects=subjects)
    assert study.bodies["s1"].height_m == pytest.approx(1.778)
    assert float(study.subjects["s1"]["body_mass_kg"]) == pytest.approx(68.04, abs=0.01)


def test_a_weight_stays_a_label_and_in_the_trials_is_no_body_mass(tmp_path):
    study = study_of(tmp_path, subjects="subject,Weight (kg)\ns1,70\n")
    assert study.label_named("weight_kg") == "weight (kg)"
    trials = "subject,day,trial,chest,Weight (kg)\ns1,2024-03-20,walk,a.csv,10\n"
    assert study_of(tmp_path / "b", trials=trials).label_names == ["weight (kg)"]


def test_rows_of_units_and_totals_are_named_and_left_out(tmp_path):
    trials = "subject,day,trial,chest,load_kg\n-,yyyy-mm-dd,,,kg\ns1,2024-03-20,w,a,5\nTotal,,,,5\n"
    study = study_of(tmp_path, trials=trials, subjects="subject,sex,age\ns1,m,30\nMean,,30\n")
    assert (len(study.trials), study.label_types["load_kg"]) == (1, "number")
    assert [warning.rpartition("/")[2] for warning in study.warnings] == [
        "trials.csv, row 2: this is a row of units, and was left out.",
        "trials.csv, row 4: this is a row of totals, and was left out.",
        "subjects.csv, row 3: this is a row of totals, and was left out.",
    ]


def test_a_subject_with_the_initials_sd_is_no_row_of_totals(tmp_path):
    trials = "subject,day,trial,chest\nSD,2024-03-20,w,a\n"
    study = study_of(tmp_path, trials=trials, subjects="subject,height_m\nSD,1.75\nMean,1.75\n")
    assert study.subjects == {"SD": {"height_m": "1.75"}}


def test_a_row_of_units_must_agree_with_the_names(tmp_path):
    with pytest.raises(StudyError, match="row of units gives 'lb' for `body_mass_kg`"):
        study_of(tmp_path, subjects="subject,body_mass_kg\n,lb\ns1,150\n")


@pytest.mark.parametrize("name", ["trials.csv", "subjects.csv"])
def test_a_table_with_only_a_header_fails_the_check(tmp_path, name):
    files = {"study.yaml": CONFIG, "trials.csv": TRIALS, "a.csv": CLEAN}
    for file, content in (files | {name: TRIALS.splitlines()[0]}).items():
        save(tmp_path / file, content)
    [mistake] = check_study(tmp_path).mistakes
    assert f"{name}: the table has only a header" in mistake


def test_a_clinical_folder_is_drafted_as_its_authors_describe_it(real_data, tmp_path):
    shutil.copytree(real_data / "studies/retest/H1", tmp_path / "H1")
    _, study = draft(tmp_path)
    assert [len(trial.files) for trial in study.trials] == [3, 3]
    assert {spec.gyr.unit for spec in study.config.sensors.values()} == {"deg/s"}
